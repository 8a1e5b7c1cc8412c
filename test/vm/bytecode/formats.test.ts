import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { assemble } from "../../../vm/bytecode/assembler.ts";
import { decodeModule, encodeModule } from "../../../vm/bytecode/binary.ts";
import { disassemble } from "../../../vm/bytecode/disassembler.ts";
import { Opcode, opcodeTable } from "../../../vm/bytecode/opcodes.ts";
import { errorsOf, mutationsOf } from "../front-end.ts";

const fixture = new Uint8Array(readFileSync(new URL("../../fixtures/version1.sbc", import.meta.url)));
const listing = readFileSync(new URL("../../fixtures/version1.sasm", import.meta.url), "utf8");

const awkward = ["", "f", "f.1", "function.1", "NaN", "a:", "#0", '";', "\ufeff", "\r\n\u2028", "x".repeat(99)];
const text = fc.oneof(fc.constantFrom(...awkward), fc.string({ unit: "binary" }));
const number = fc.oneof(fc.constantFrom(0, -0, Number.NaN, -Infinity), fc.double());

/** The random instructions follow a `return`, where any depth is valid. */
const modules = fc
  .record({
    constants: fc.array(fc.oneof(text, number), { maxLength: 5 }),
    sections: fc.array(fc.record({ name: text, bytes: fc.uint8Array() }), { maxLength: 2 }),
    functions: fc.array(
      fc.tuple(text, fc.nat(255), fc.array(fc.tuple(fc.constantFrom(...Object.keys(opcodeTable)), fc.nat(), fc.nat()))),
      { minLength: 1, maxLength: 4 },
    ),
  })
  .map(({ constants, sections, functions }) => ({
    constants,
    sections: sections.map((section) => ({ ...section })),
    functions: functions.map(([name, size, instructions], index) => {
      const arity = index === 0 ? 0 : size;
      const upTo = (length) => Array.from({ length }, (_, at) => at);
      const choices = {
        constant: upTo(constants.length),
        name: upTo(constants.length).filter((at) => typeof constants[at] === "string"),
        local: upTo(size + 1),
        capture: upTo(arity),
        label: upTo(instructions.length + 2),
        function: upTo(functions.length).slice(1),
        count: upTo(256),
      };
      const code = [["nil", 0, 0], ["return", 0, 0], ...instructions].map(([mnemonic, pick, line]) => {
        const operands = opcodeTable[mnemonic].operands.map((kind) => choices[kind][pick % choices[kind].length]);
        if (operands.includes(undefined)) return { opcode: Opcode.pop, a: 0, b: 0, line };
        return { opcode: Opcode[mnemonic], a: operands[0] ?? 0, b: operands[1] ?? 0, line };
      });
      return { name, arity, localCount: size + 1, captureCount: arity, code };
    }),
  }));

test("any valid module survives both formats", () => {
  const roundTrips = fc.property(modules, (module) => {
    expect(decodeModule(encodeModule(module))).toEqual(module);
    expect(assemble(disassemble(module))).toEqual(module);
  });
  fc.assert(roundTrips, { seed: 1, numRuns: 300 });
});

describe("the binary format", () => {
  test("the version 1 fixture still means the same, with all 46 opcodes", () => {
    const module = decodeModule(fixture);
    expect(module).toEqual(assemble(listing));
    expect(new Set(module.functions.flatMap(({ code }) => code.map(({ opcode }) => opcode))).size).toBe(46);
  });

  test("a file cut off anywhere is refused as such", () => {
    for (const length of fixture.keys()) expect(() => decodeModule(fixture.subarray(0, length))).toThrow("cut off");
  });

  const header = [...fixture.subarray(0, 5)];
  test.each([
    [[...Buffer.from("print 1;")], "not a Spillway bytecode file"],
    [header.with(4, 2), "version 2, from a newer Spillway"],
    [[...fixture, 0], "1 more bytes follow"],
    [[...header, 0xff, 0xff, 0xff, 0xff, 0x07], "cut off"],
    [[...header, 0xff, 0xff, 0xff, 0xff, 0xff], "more than 31 bits"],
    [[...header, 0x80, 0], "shortest form"],
    [[...header, 1, 0, 8, 0, 0, 0, 1, 0, 0xfc, 0xff], "NaN"],
    [[...header, 1, 1, 1, 0xff], "not UTF-8"],
    [[...header, 0, 0, 0], "no functions"],
  ])("bad file %# is refused by name", (bytes, message) => {
    expect(() => decodeModule(Uint8Array.from(bytes))).toThrow(message);
  });

  test("a mutated file is refused, or comes back from its listing byte for byte", () => {
    let accepted = 0;
    for (const mutant of fc.sample(mutationsOf(fixture, fc.nat(255)), { seed: 2, numRuns: 1500 })) {
      const bytes = Uint8Array.from(mutant);
      if (errorsOf(() => decodeModule(bytes)).length > 0) continue;
      expect(Buffer.compare(encodeModule(assemble(disassemble(decodeModule(bytes)))), bytes)).toBe(0);
      accepted++;
    }
    expect(accepted).toBeGreaterThan(10);
  });
});

describe("assembly", () => {
  test("an instruction has its own line until a directive gives another", () => {
    const source =
      '#!x\r\n.function main\r\ntop:\tconstant "a;\tb" ; note\r\n.line 70\r\njump_if_false top\rnil\rreturn';
    const { constants, functions } = assemble(source);
    expect(constants).toEqual(["a;\tb"]);
    expect(functions[0].code.map(({ line }) => line)).toEqual([3, 70, 70, 70]);
  });

  test.each([
    ["toString", "Expected an instruction or a directive, but found 'toString'."],
    ["get_local", "Expected the number of a local, but found the end of the line."],
    ["nil 1", "Expected the end of the line, but found '1'."],
    ["constant one", "Expected a number or a quoted string, but found 'one'."],
    ['constant "a', "Malformed string"],
    ["constant “a”", "typographic quote"],
    ["jump away", "no label 'away'"],
    ["a: a:", "already has a label 'a'"],
    ["closure g", "no function 'g'"],
    [".function script", "already a function 'script'"],
    [".function g size=1", "Expected arity="],
    [".section s abc", "pairs of hex digits"],
    ["constant #9", "no constant 9"],
    ["pop", "It pops 1, but the stack depth is 0."],
  ])("%s is an error on its line", (line, message) => {
    const errors = errorsOf(() => assemble(`.function script\n.line 99\n${line}\nnil\nreturn`));
    expect(errors).toEqual([expect.stringMatching(/^\[line 3\] Error: /)]);
    expect(errors[0]).toContain(message);
  });

  test("every faulty line is reported", () => {
    expect(errorsOf(() => assemble("nil\n.function script\nwhat\njump 1"))).toHaveLength(3);
  });

  test("mutated text is refused, or gives a module that encodes", () => {
    const tokens = listing.split(/(\s+)/);
    const token = fc.oneof(fc.constantFrom(...tokens), fc.constantFrom('"', "\\", ":", "#", "9".repeat(15), "\ud800"));
    const accepted = fc
      .sample(mutationsOf(tokens, token), { seed: 3, numRuns: 400 })
      .map((mutant) => mutant.join(""))
      .filter((source) => errorsOf(() => assemble(source)).length === 0);
    expect(accepted.length).toBeGreaterThan(5);
    for (const source of accepted) expect(decodeModule(encodeModule(assemble(source)))).toEqual(assemble(source));
  });
});
