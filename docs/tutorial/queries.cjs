// An application for `spillway compare --command`: it fills a table in SQLite, queries it, and prints the answers.
const initSqlJs = require("sql.js");

initSqlJs().then(({ Database }) => {
  const results = new Database().exec(`
    CREATE TABLE orders AS
      WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 60000)
      SELECT i AS id, i * 7919 % 1000 AS customer, i * 31 % 997 AS amount FROM n;
    CREATE INDEX by_customer ON orders (customer);
    SELECT customer, sum(amount) AS total FROM orders GROUP BY customer ORDER BY total DESC, customer LIMIT 3;
    SELECT count(*) FROM orders a JOIN orders b ON a.customer = b.customer WHERE a.amount < 100 AND b.amount > 900;
  `);
  for (const { values } of results) console.log(JSON.stringify(values));
});
