import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { assemble } from "../../../vm/bytecode/assembler.ts";
import { Opcode, opcodeTable } from "../../../vm/bytecode/opcodes.ts";
import * as limits from "../../../vm/limits.ts";

const docs = (name) => new URL(`../../../docs/${name}`, import.meta.url);
const page = readFileSync(docs("bytecode.md"), "utf8");

test("the instruction reference is the opcode table", async () => {
  const heading = ["Code", "Instruction", "Stack", "Effect"];
  const rows = Object.entries(opcodeTable).map(([name, { operands, stack, summary }]) => {
    const instruction = [name, ...operands.map((kind) => kind.toUpperCase())].join(" ");
    return [`${Opcode[name]}`, `\`${instruction}\``, `\`${stack}\``, summary];
  });
  // Columns are padded as the formatter pads them.
  const widths = heading.map((_, column) => Math.max(...[heading, ...rows].map((row) => row[column].length)));
  const table = [heading, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |\n`)
    .join("");
  const generated = page.replace(/\| Code .*\n(\|.*\n)*/, () => table);
  expect(generated).toContain(table);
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
