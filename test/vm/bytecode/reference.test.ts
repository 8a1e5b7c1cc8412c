import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { assemble } from "../../../vm/bytecode/assembler.ts";
import { Opcode, opcodeTable } from "../../../vm/bytecode/opcodes.ts";
import * as limits from "../../../vm/limits.ts";

const docs = (name) => new URL(`../../../docs/${name}`, import.meta.url);
const page = readFileSync(docs("bytecode.md"), "utf8");

test("the instruction reference is the opcode table", async () => {
  const rows = Object.entries(opcodeTable).map(
    ([name, { operands, stack, summary }]) =>
      `| ${Opcode[name]} | \`${[name, ...operands.map((kind) => kind.toUpperCase())].join(" ")}\` | \`${stack}\` | ${summary} |\n`,
  );
  const generated = page.replace(/(?<=\| Code \|.*\n.*\n)(\|.*\n)*/, () => rows.join(""));
  expect(generated).toContain(rows.join(""));
  await expect(generated).toMatchFileSnapshot("../../../docs/bytecode.md");
});

test("the example assembles", () => {
  const { functions } = assemble(/```asm\n([^`]*)```/.exec(page)[1]);
  expect(functions.map(({ name }) => name)).toEqual(["script", "countdown"]);
});

test("the stated limits are the real ones", () => {
  const stated = page + readFileSync(docs("lox.md"), "utf8");
  for (const value of Object.values(limits).filter((value) => typeof value === "number")) {
    expect(stated).toContain(value.toLocaleString("en-US"));
  }
});
