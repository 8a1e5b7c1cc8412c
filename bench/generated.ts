/** Lox programs of a chosen size, each of which strains one part of the JIT. */

const times = (count: number, line: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => line(index)).join("\n");

/** One call that never returns to the interpreter, so only on-stack replacement can speed it up. */
export function longLoop(iterations: number): string {
  return `fun spin() {
  var x = 0.5;
  var total = 0;
  for (var i = 0; i < ${iterations}; i = i + 1) {
    x = 3.9 * x * (1 - x);
    if (x > 0.1) total = total + x;
  }
  return total;
}
print spin();
`;
}

export function recursiveCalls(depth: number): string {
  return `fun fib(n) {
  if (n < 2) return n;
  return fib(n - 1) + fib(n - 2);
}
print fib(${depth});
`;
}

/** All get hot at the same pace, and are called through a list, so that none is inlined. */
export function hotFunctions(count: number, rounds: number): string {
  const declare = (index: number): string => `fun hot${index}(x) {
  for (var i = 0; i < 20; i = i + 1) {
    if (x > ${1000 + index}) x = x / ${2 + (index % 7)}; else x = x * 1.5 + i;
  }
  return x;
}
push(functions, hot${index});`;
  return `var functions = [];
${times(count, declare)}
var x = 1;
for (var round = 0; round < ${rounds}; round = round + 1) {
  for (var i = 0; i < len(functions); i = i + 1) x = functions[i](x);
}
print x;
`;
}

const VARIABLES = 24;

/** A function with more live variables than registers, in which each step has arithmetic, a list access and a branch. */
export function longFunction(name: string, steps: number): string {
  const step = (index: number): string => {
    const [a, b, c] = [index, 7 * index + 3, 11 * index + 5].map((n) => `v${n % VARIABLES}`);
    return `  ${a} = ${b} * 0.5 + items[${index % 8}]; if (flip) ${c} = ${c} - ${a} / 4; else ${b} = ${b} + 0.25;`;
  };
  return `fun ${name}(items, flip) {
${times(VARIABLES, (index) => `  var v${index} = items[${index % 8}] + ${index};`)}
${times(steps, step)}
  return ${Array.from({ length: VARIABLES }, (_, index) => `v${index}`).join(" + ")};
}
`;
}

/**
 * Each local is loaded under guards and lives to the end, so every frame state holds all the locals before it. With a
 * branch for each, so does every block's set of live values.
 */
export function guardedLocals(name: string, count: number, branches = false): string {
  const branch = (index: number): string => (branches ? ` if (flip) v${index} = v${index} + 1;` : "");
  return `fun ${name}(items, flip) {
${times(count, (index) => `  var v${index} = items[${index}] * 0.5;${branch(index)}`)}
  return ${Array.from({ length: count }, (_, index) => `v${index}`).join(" + ")};
}
`;
}

/** Calls each of these long functions often enough to make it hot, taking both arms of every branch. */
export function callsOf(names: readonly string[], calls: number, items = 8): string {
  return `var functions = [${names.join(", ")}];
var total = 0;
for (var i = 0; i < len(functions); i = i + 1) {
  for (var call = 0; call < ${calls}; call = call + 1) total = total + functions[i](list(${items}, call + 0.5), call % 2 == 0);
}
print total;
`;
}
