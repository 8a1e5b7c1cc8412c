import { expect } from "vitest";
import { Engine } from "../../../runtime/engine.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { run } from "../../run.ts";

/** The blocks of `f` after a stage, once the program has run: each with its frequency and its operations' names. */
export function blocksOf(source, after) {
  let found = [];
  const stage = (name, { blocks }) => {
    if (name !== after) return;
    found = blocks.map(({ frequency, nodes }) => ({ frequency, names: nodes.map(({ op }) => op.name) }));
  };
  const engine = new Engine({ streams: { write() {} }, budget: "none", verify: true, observer: { stage } });
  engine.run(compileLox(source));
  engine.jit.compileForShow(engine.vm.program.methods.find(({ name }) => name === "f"));
  return found;
}

/** Gives a function that counts an operation in those blocks. */
export function operationsOf(source, after) {
  const names = blocksOf(source, after).flatMap((block) => block.names);
  return (op) => names.filter((name) => name === op).length;
}

/** Makes `f` hot with the usual call, and then prints what the unusual one gives, twice. */
export function runAgainstInterpreter(definition, usual, unusual) {
  const source = `${definition} for (var i = 0; i < 5000; i = i + 1) ${usual}; print ${unusual}; print ${unusual};`;
  const result = run(source, { budget: "none", verify: true, disable: ["inline"] });
  expect(result.text).toBe(run(source, { tier: "interpreter" }).text);
  expect(result.compiles.map(({ method }) => method)).toContain("f");
  return result;
}
