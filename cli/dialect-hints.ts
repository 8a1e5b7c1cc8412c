/** Hints for programs that were written for another dialect of Lox, or by habit from another language. */

/** For each way to write something here, the names that it has elsewhere. */
type Table = readonly (readonly [ours: string, theirs: string])[];

const PROPERTIES: Table = [
  ["len(x)", "length len size count"],
  ["push(list, value)", "push append add"],
  ["pop(list)", "pop removeLast"],
  ["list[index]", "get at"],
  ["list[index] = value", "set"],
  ["substring(string, from, to)", "substring substr slice charAt"],
  ["ord(string)", "charCodeAt codePointAt"],
  ["str(x)", "toString"],
  ["num(string)", "toNumber"],
  ["floor(number)", "floor"],
  ["abs(number)", "abs"],
  ["sqrt(number)", "sqrt"],
];

const GLOBALS: Table = [
  ["len(x)", "length size count"],
  ["push(list, value)", "append"],
  ["num(string)", "number Number toNumber tonumber parseInt parseFloat parseNumber int float"],
  ["str(x)", "string String toString tostring"],
  ["print value;", "println printf puts console"],
  ["getc(), which reads one character", "input readLine readline"],
  ["[] or list(length, fill)", "List Array array"],
  ["substring(string, from, to)", "substr slice charAt"],
  ["sqrt(x), floor(x) and so on", "Math math"],
  ["args()", "argv"],
  ["nil", "null None undefined"],
  ["this", "self"],
];

function lookUp(table: Table, name: string): string | undefined {
  return table.find(([, theirs]) => theirs.split(" ").includes(name))?.[0];
}

/** `line` is the source line on which the run-time error was raised. */
export function hintsFor(message: string, line: string): string[] {
  const [, variable] = /^Undefined variable '(\w+)'/.exec(message) ?? [];
  const replacement = variable && lookUp(GLOBALS, variable);
  if (replacement) return [`instead of ${variable}, write ${replacement}`];
  if (message !== "Only instances have properties.") return [];
  const code = line.replace(/"[^"]*"|\/\/.*|\/\*.*?\*\//g, "");
  // `this` is always an instance, so its properties cannot be the cause.
  const names = new Set(Array.from(code.matchAll(/(?<!\bthis|\bsuper)\.\s*([A-Za-z]\w*)/g), ([, name]) => name));
  return [...names].flatMap((name) => {
    const ours = lookUp(PROPERTIES, name);
    return ours === undefined
      ? []
      : `lists, strings and numbers have no properties: instead of .${name}, write ${ours}`;
  });
}
