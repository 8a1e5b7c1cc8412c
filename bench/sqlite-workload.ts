/**
 * A small shop's database in SQLite (sql.js): bulk inserts, indexes, joins, grouping, window functions, text search,
 * JSON and updates. Tests, profiles and benchmarks share it. The data is the same on every run.
 */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Database, SqlJsConfig, SqlJsStatic, SqlValue } from "sql.js";
import type * as Native from "../native.ts";

const require = createRequire(import.meta.url);

export const sqlitePath = require.resolve("sql.js/dist/sql-wasm.wasm");

/** sql.js keeps its first instance for good, so each start needs a fresh copy of its script. */
function start(config: SqlJsConfig): Promise<SqlJsStatic> {
  const script = require.resolve("sql.js");
  delete require.cache[script];
  return require(script)(config);
}

/** Starts SQLite from these bytes, which may be a rewritten module. */
export function startSqlite(
  bytes: Uint8Array = readFileSync(sqlitePath),
  onInstance?: (instance: WebAssembly.Instance) => void,
): Promise<SqlJsStatic> {
  const wasmBinary = new Uint8Array(bytes).buffer;
  if (onInstance === undefined) return start({ wasmBinary });
  return start({
    instantiateWasm(imports, receive) {
      const instance = new WebAssembly.Instance(new WebAssembly.Module(wasmBinary), imports);
      onInstance(instance);
      receive(instance);
      return instance.exports;
    },
  });
}

/** Starts SQLite as machine code. `instantiate` is that of `spillway/native`, from the source or from a build. */
export function startNativeSqlite(
  instantiate: typeof Native.instantiate,
  options: Native.InstantiateOptions = {},
): Promise<SqlJsStatic> {
  return new Promise((resolve, reject) => {
    start({
      instantiateWasm(imports, receive) {
        instantiate(readFileSync(sqlitePath), imports, options)
          .then(({ instance }) => receive(instance as WebAssembly.Instance))
          .catch(reject);
        return {};
      },
    }).then(resolve, reject);
  });
}

const SCHEMA = `
  CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT NOT NULL, city TEXT, details TEXT);
  CREATE TABLE products (id INTEGER PRIMARY KEY, title TEXT UNIQUE, price REAL CHECK (price > 0), stock INTEGER);
  CREATE TABLE orders (
    id INTEGER PRIMARY KEY, customer INTEGER REFERENCES customers, product INTEGER REFERENCES products,
    quantity INTEGER, day TEXT);
  CREATE INDEX orders_by_customer ON orders (customer, day);
  CREATE TRIGGER take_stock AFTER INSERT ON orders BEGIN
    UPDATE products SET stock = stock - new.quantity WHERE id = new.product;
  END;`;

const QUERIES = [
  "CREATE INDEX orders_by_product ON orders (product)",
  `SELECT city, count(*), round(sum(quantity * price), 2) AS revenue
     FROM orders JOIN customers ON customers.id = customer JOIN products ON products.id = product
     GROUP BY city ORDER BY revenue DESC`,
  `SELECT strftime('%Y-%m', day) AS month, count(DISTINCT customer), avg(quantity) FROM orders GROUP BY month`,
  `SELECT * FROM (
     SELECT customer, day, sum(quantity) OVER (PARTITION BY customer ORDER BY day, id) AS running FROM orders)
     ORDER BY running DESC, customer, day LIMIT 20`,
  `SELECT name, (SELECT max(day) FROM orders WHERE customer = customers.id) FROM customers
     WHERE name LIKE '%ri%' AND NOT EXISTS (SELECT 1 FROM orders WHERE customer = customers.id AND quantity > 8)
     ORDER BY name COLLATE NOCASE, id LIMIT 50`,
  `SELECT json_extract(details, '$.tier') AS tier, count(*), printf('%.3f', avg(json_extract(details, '$.score')))
     FROM customers GROUP BY tier`,
  `WITH RECURSIVE weeks (start) AS (
     SELECT '2024-01-01' UNION ALL SELECT date(start, '+28 days') FROM weeks WHERE start < '2024-12-01')
     SELECT start, (SELECT total(quantity) FROM orders WHERE day BETWEEN start AND date(start, '+6 days')) FROM weeks`,
  "SELECT product FROM orders WHERE quantity = 9 EXCEPT SELECT id FROM products WHERE price > 50 ORDER BY 1 LIMIT 50",
  "UPDATE orders SET quantity = quantity + 1, day = date(day, '+1 day') WHERE product % 5 = 0",
  "DELETE FROM orders WHERE customer IN (SELECT id FROM customers WHERE upper(city) GLOB '*O')",
  "SELECT count(*), sum(quantity), min(day), max(day), (SELECT sum(stock) FROM products) FROM orders",
  "PRAGMA integrity_check",
];

const CITIES = ["Oslo", "Lima", "Accra", "Kyoto", "Perth", "Québec", "Pune", "Tromsø"];
const SYLLABLES = ["an", "bel", "cor", "da", "el", "fi", "gor", "ha", "ri", "sol", "tu", "ven"];

function fill(database: Database, orders: number): void {
  let state = 1;
  const below = (limit: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (choices: readonly string[]): string => choices[below(choices.length)];
  const word = (): string => pick(SYLLABLES) + pick(SYLLABLES) + pick(SYLLABLES);
  const insert = (table: string, count: number, row: (id: number) => SqlValue[]): void => {
    const slots = table === "orders" ? "?, ?, ?, ?, ?" : "?, ?, ?, ?";
    const statement = database.prepare(`INSERT INTO ${table} VALUES (${slots})`);
    for (let id = 0; id < count; id++) statement.run([id, ...row(id)]);
    statement.free();
  };
  const customers = Math.ceil(orders / 10);
  const products = Math.ceil(orders / 40);
  const details = (): string => JSON.stringify({ tier: pick(["gold", "silver", "plain"]), score: below(1000) / 8 });
  const day = (): string => new Date(Date.UTC(2024, 0, 1 + below(366))).toISOString().slice(0, 10);
  database.run("BEGIN");
  insert("customers", customers, () => [`${word()} ${word()}`, pick(CITIES), details()]);
  insert("products", products, (id) => [`${word()} no. ${id}`, (1 + below(9999)) / 100, 1000]);
  insert("orders", orders, () => [below(customers), below(products), 1 + below(9), day()]);
  database.run("COMMIT");
}

/** Returns the rows of each query. */
export function runWorkload(sqlite: SqlJsStatic, orders: number): SqlValue[][][] {
  const database = new sqlite.Database();
  try {
    database.run(SCHEMA);
    fill(database, orders);
    return QUERIES.map((query) => database.exec(query).flatMap((result) => result.values));
  } finally {
    database.close();
  }
}
