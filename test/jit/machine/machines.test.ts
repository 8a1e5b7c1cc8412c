import { readFileSync } from "node:fs";
import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { builtInMachines } from "../../../jit/machine/built-in.ts";
import { limitRegisters, machineNamed, machineNames, parseMachine } from "../../../jit/machine/machines.ts";
import { OptionError } from "../../../jit/support/option-error.ts";
import { machineSchema } from "../../../scripts/machine-schema.ts";

const manual = readFileSync(new URL("../../../docs/machines.md", import.meta.url), "utf8");
const example = /```json\n([^`]*)```/.exec(manual)[1];

function errorOf(action) {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(OptionError);
    return error;
  }
  throw new Error("nothing was thrown");
}

function changed(change) {
  const description = JSON.parse(example);
  change(description);
  return JSON.stringify(description);
}

const withRule = (rule) => (description) => description.rules.push(rule);

describe("built-in machines", () => {
  test("have their register counts, and come back the same from JSON", () => {
    const counts = machineNames.map((name) => machineNamed(name).classes.map(({ registers }) => registers.length));
    expect(counts.map((list) => list.join(" "))).toEqual(["15 16", "7 8", "26 32", "32 32 32"]);
    for (const [name, describe] of builtInMachines) {
      expect(parseMachine(JSON.stringify(describe()))).toEqual(machineNamed(name));
    }
    expect(machineNamed("wasm").classes.map(({ callerSaved }) => callerSaved)).toEqual([0, 0, -1]);
  });

  test("a limit keeps both kinds of saved register, and what is left of the convention", () => {
    const [int, float] = limitRegisters(machineNamed("x86-64"), 5).classes;
    expect(int).toMatchObject({ registers: ["rax", "rdx", "rcx", "rbx", "rdi"], callerSaved: 0b10111 });
    expect(int.arguments.map((register) => int.registers[register])).toEqual(["rdi", "rdx", "rcx"]);
    expect(float.arguments).toHaveLength(5);
    expect(limitRegisters(machineNamed("arm64"), 3).classes[0].callerSaved).toBe(0b011);
    expect(limitRegisters(machineNamed("x86-32"), 99)).toBe(machineNamed("x86-32"));
  });

  test("bad names and counts are refused", () => {
    expect(errorOf(() => machineNamed("arm46"))).toMatchObject({ given: "arm46", known: machineNames });
    for (const count of [2, 3.5, Number.NaN]) {
      expect(errorOf(() => limitRegisters(machineNamed("arm64"), count)).message).toContain("from 3 up");
    }
  });
});

describe("a user's machine", () => {
  test("the manual's example is one, and its later rules add to its earlier ones", () => {
    const machine = parseMachine(`\uFEFF${example}`);
    expect(machine.rules.i32_mul).toEqual({ tiedInput: 0, immediateInputs: [1], latency: 3 });
    expect(limitRegisters(machine, 3).classes[0].registers).toEqual(["a", "b", "c"]);
  });

  test.each([
    [(m) => Object.assign(m, { format: 2, novelty: 1 }), "format: expected 1, the format that this version reads"],
    [(m) => Object.assign(m, { cost: {} }), 'unknown key "cost"'],
    [(m) => Object.assign(m.costs, { move: undefined }), "costs.move: missing; expected a number from 0 up"],
    [(m) => Object.assign(m, { classes: {} }), "classes: expected an array, but found {}"],
    [(m) => m.classes.pop(), "classes: no class holds f32, f64"],
    [(m) => m.classes[1].types.push("i32"), "classes[1].types[2]: i32 already has a class"],
    [(m) => m.classes[1].registers.splice(2), "classes[1].registers: expected 3 to 32, but found 2"],
    [(m) => m.classes[1].registers.push("a"), 'classes[1].registers[4]: there is already a register "a"'],
    [(m) => m.classes[0].arguments.push("f0"), 'arguments[2]: "f0" is not a register of this class'],
    [(m) => m.classes[0].results.push("c"), '"c" is callee-saved, so it cannot carry results'],
    [withRule({ operations: ["i32_plus"] }), 'rules[3].operations[0]: "i32_plus" is not an operation'],
    [withRule({ operations: ["i32_eqz"], memoryInput: 1 }), "i32_eqz: there is no input 1"],
    [withRule({ operations: ["f64_lt"], tiedInput: 0 }), "the tied input must have the type of the result"],
    [withRule({ operations: ["i32_add"], lateInputs: [0] }), "a tied input and its result cannot be"],
    [withRule({ operations: ["f64_add"], fixedResult: "a" }), "a cannot hold every value that the result may be"],
    [withRule({ operations: ["i32_shl"], fixedInputs: ["a", "a"] }), "two inputs are fixed to a"],
    [withRule({ operations: ["i32_div_s"], lateInputs: [0] }), "a late input is fixed to a"],
    [withRule({ operations: ["i32_div_s"], clobbers: [..."abcde"] }), "it needs 6 registers of class int, not 5"],
    [withRule({ operations: ["i32_div_s"], memoryInput: 1, foldsLoads: true }), "cannot have fixed, late or clobbered"],
    [withRule({ operations: ["i32_xor"], foldsLoads: true }), "foldsLoads needs a memory input"],
    [withRule({ operations: ["i32_xor"], threeAddress: "always" }), "whose input 0 is tied"],
    [withRule({ operations: ["i32_add"], shiftedInput: 1 }), 'with a tie needs threeAddress "always"'],
    [withRule({ operations: ["i32_add"], indexedAddress: "scaled" }), "only a load or a store has an address"],
    [withRule({ operations: ["select"], flagsInput: 0 }), "input 0 is no condition"],
    [withRule({ operations: ["f64_store"], byteInput: 1 }), "the byte input must be an integer"],
    [(m) => Object.assign(m, { operandStack: true }), 'operandStack: needs "all" for immediateBits'],
    [withRule({ operations: ["branch"], clobbers: ["a"] }), "the end of a block cannot clobber"],
    [withRule({ operations: ["call"], clobbers: ["a"] }), "call: this operation takes only a latency"],
  ])("fault %# is named with its place", (change, message) => {
    const error = errorOf(() => parseMachine(changed(change), "mine.json"));
    expect(error.message).toMatch(/^mine\.json: /);
    expect(error.message).toContain(message);
  });

  test("comments and trailing commas are allowed, and errors keep their lines", () => {
    const relaxed = example
      .replace('"name": "tiny",', '/* one\n * two */ "name": "ti//ny,]", // "three",')
      .replace('"e"],', '"e", /* last */ ],')
      .replace(/\]\s*\}\s*$/, ",],}// end");
    expect(parseMachine(relaxed)).toEqual({ ...parseMachine(example), name: "ti//ny,]" });
    expect(errorOf(() => parseMachine('/* a\nb */ {\n"format": @}', "m.json")).message).toContain("line 3");
    expect(errorOf(() => parseMachine("{\n/* a", "m.json")).message).toContain("line 2: a comment does not end");
    expect(errorOf(() => parseMachine('{"classes": [,]}', "m.json")).message).toContain("not JSON");
  });

  test("the schema takes the built-in machines and the example, and refuses what is misspelled", () => {
    const isValid = new Ajv({ keywords: ["allowComments", "allowTrailingCommas"] }).compile(machineSchema);
    for (const describe of builtInMachines.values()) expect(isValid(describe())).toBe(true);
    expect(isValid(JSON.parse(example))).toBe(true);
    const faults = [
      withRule({ operations: ["i32_plus"] }),
      withRule({ operations: [], tied: 0 }),
      (m) => delete m.costs,
    ];
    for (const fault of faults) expect(isValid(JSON.parse(changed(fault)))).toBe(false);
  });

  test("text that is no object is refused", () => {
    expect(errorOf(() => parseMachine("{", "m.json")).message).toContain("m.json: not JSON");
    expect(errorOf(() => parseMachine("null", "m.json")).message).toBe("m.json: expected an object, but found null");
    expect(errorOf(() => parseMachine("[".repeat(50_000) + "]".repeat(50_000), "m.json")).message).toBe(
      `m.json: expected an object, but found ${"[".repeat(37)}...`,
    );
  });

  test("a limit that would drop a fixed register is refused", () => {
    const machine = parseMachine(changed(withRule({ operations: ["i32_shl"], fixedInputs: [null, "e"] })));
    expect(errorOf(() => limitRegisters(machine, 4)).message).toContain("i32_shl: it needs 5 registers");
  });
});
