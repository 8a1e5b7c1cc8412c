/**
 * The machines that come with Spillway. Each lists first the registers that its rules name, and then mixes callee- and
 * caller-saved ones, so that any limit leaves a machine of the same character. Latencies are round figures of the
 * right size, not those of one processor.
 */

import type { OpName } from "../ir/ops.ts";
import type { ValueType } from "../ir/types.ts";
import {
  type ClassDescription,
  MACHINE_FORMAT,
  type MachineDescription,
  operationsMatching as matching,
  numbered,
  type RuleDescription,
} from "./description.ts";

const PLAIN_INTEGERS: readonly ValueType[] = ["i32", "i64", "funcref", "externref"];
const REFERENCES: readonly ValueType[] = ["tagged", "pointer"];
const INTEGERS = [...PLAIN_INTEGERS, ...REFERENCES];
const FLOATS: readonly ValueType[] = ["f32", "f64"];

const COMMON = { format: MACHINE_FORMAT, costs: { spill: 2, reload: 2, move: 1 } } as const;

const INTEGER_COMPARISONS = /^i\d+_(eq|ne|[lg][te]_[su])$/;
const SHIFTS = /^i\d+_(shl|shr_[su]|rot[lr])$/;
const TESTS: readonly OpName[] = ["branch", "guard", "guard_not", "i32_eqz", "i64_eqz"];

function latencies(): RuleDescription[] {
  return [
    { operations: matching(/_load|^(global|table)_get$/), latency: 4 },
    { operations: matching(/^i\d+_(mul|mul_checked|clz|ctz|popcnt)$/), latency: 3 },
    { operations: matching(/^i32_(div|rem)_/), latency: 12 },
    { operations: matching(/^i64_(div|rem)_/), latency: 18 },
    { operations: matching(/^f\d+_(add|sub|mul|min|max|ceil|floor|trunc|nearest)$/), latency: 4 },
    { operations: matching(/_(trunc_|from_integral|convert|demote|promote)/), latency: 4 },
    { operations: matching(/^f\d+_(eq|ne|[lg][te])$|_reinterpret_/), latency: 2 },
    { operations: matching(/^f\d+_(div|sqrt)$/), latency: 14 },
    { operations: matching(/^f64_(rem|pow|sin|cos|exp|log)$/), latency: 40 },
    { operations: ["allocate"], latency: 4 },
  ];
}

/** `prefix` makes the names of the three registers with fixed roles: r for rax, e for eax. */
function x86Rules(prefix: string): RuleDescription[] {
  const [ax, cx, dx] = ["ax", "cx", "dx"].map((name) => prefix + name);
  const division = { fixedInputs: [ax], memoryInput: 1, lateInputs: [1], clobbers: [ax, dx] };
  const twoAddress = { tiedInput: 0, memoryInput: 1, foldsLoads: true };
  return [
    ...latencies(),
    { operations: matching(/^i\d+_(add|sub|mul|and|or|xor)(_checked)?$/), ...twoAddress, immediateInputs: [1] },
    // These are lea, and the imul that takes a constant.
    { operations: matching(/^i\d+_add$/), threeAddress: "always", shiftedInput: 1 },
    { operations: matching(/^i\d+_(sub|mul|mul_checked)$/), threeAddress: "immediate" },
    { operations: matching(/^i\d+_shl$/), threeAddress: "scaling" },
    { operations: matching(SHIFTS), tiedInput: 0, fixedInputs: [null, cx], immediateInputs: [1] },
    { operations: matching(/^i\d+_div_/), ...division, fixedResult: ax },
    { operations: matching(/^i\d+_rem_/), ...division, fixedResult: dx },
    { operations: matching(INTEGER_COMPARISONS), memoryInput: 0, foldsLoads: true, immediateInputs: [1] },
    { operations: matching(/^f\d+_(eq|ne|[lg][te])$/), memoryInput: 1, foldsLoads: true },
    { operations: matching(/^f\d+_(add|sub|mul|div|min|max)$/), ...twoAddress },
    { operations: matching(/^f\d+_(abs|neg|copysign)$/), tiedInput: 0 },
    { operations: matching(/_(clz|ctz|popcnt|sqrt|ceil|floor|nearest|is_null)$/), memoryInput: 0 },
    { operations: matching(/^[if]\d+_(trunc|from|convert|demote|promote|reinterpret|extend|wrap)/), memoryInput: 0 },
    { operations: matching(/_load/), indexedAddress: "scaled", immediateInputs: [0] },
    { operations: matching(/_store/), indexedAddress: "scaled", immediateInputs: [0, 1] },
    { operations: ["select"], tiedInput: 1, memoryInput: 0, flagsInput: 2 },
    { operations: TESTS, memoryInput: 0, foldsLoads: true, flagsInput: 0 },
    { operations: ["check_stack"], memoryInput: 0, foldsLoads: true, immediateInputs: [0] },
    { operations: ["global_set"], immediateInputs: [0] },
  ];
}

/** The System V convention, with no frame pointer. */
function x86_64(): MachineDescription {
  const int: ClassDescription = {
    name: "int",
    types: INTEGERS,
    registers: "rax rdx rcx rbx rdi r12 rsi r13 r8 r14 r9 r15 r10 rbp r11".split(" "),
    calleeSaved: ["rbx", "rbp", ...numbered("r", 12, 15)],
    arguments: ["rdi", "rsi", "rdx", "rcx", "r8", "r9"],
    results: ["rax", "rdx"],
  };
  const float: ClassDescription = {
    name: "float",
    types: FLOATS,
    registers: numbered("xmm", 0, 15),
    arguments: numbered("xmm", 0, 7),
    results: ["xmm0", "xmm1"],
  };
  return {
    ...COMMON,
    name: "x86-64",
    classes: [int, float],
    immediateBits: 32,
    freeTruncation: true,
    rules: x86Rules("r"),
  };
}

/** The cdecl convention, with no frame pointer, except that floating-point results come in xmm0: there is no x87. */
function x86_32(): MachineDescription {
  const int: ClassDescription = {
    name: "int",
    types: INTEGERS,
    registers: ["eax", "edx", "ecx", "ebx", "esi", "edi", "ebp"],
    calleeSaved: ["ebx", "esi", "edi", "ebp"],
    results: ["eax", "edx"],
    byteRegisters: ["edx", "eax", "ecx", "ebx"],
  };
  const float: ClassDescription = { name: "float", types: FLOATS, registers: numbered("xmm", 0, 7), results: ["xmm0"] };
  const rules = [...x86Rules("e"), { operations: matching(/_store8$/), byteInput: 1 }];
  return { ...COMMON, name: "x86-32", classes: [int, float], immediateBits: 32, freeTruncation: true, rules };
}

/** Two caller-saved registers, then one callee-saved, and so on. */
function armClass(name: string, types: readonly ValueType[], callerSaved: string[], calleeSaved: string[]) {
  const rest = [...callerSaved];
  const registers = [...calleeSaved.flatMap((register) => [...rest.splice(0, 2), register]), ...rest];
  const convention = callerSaved.slice(0, 8);
  return { name, types, registers, calleeSaved, arguments: convention, results: convention } satisfies ClassDescription;
}

/** AAPCS64. The linker and the platform keep x16 to x18, and x29 and x30 are the frame pointer and the link. */
function arm64(): MachineDescription {
  const classes = [
    armClass("int", INTEGERS, numbered("x", 0, 15), numbered("x", 19, 28)),
    armClass("float", FLOATS, [...numbered("d", 0, 7), ...numbered("d", 16, 31)], numbered("d", 8, 15)),
  ];
  const arithmetic = [/^i\d+_(add|sub|and|or|xor)(_checked)?$/, INTEGER_COMPARISONS].flatMap(matching);
  const rules: RuleDescription[] = [
    ...latencies(),
    { operations: arithmetic, immediateInputs: [1], shiftedInput: 1 },
    { operations: matching(/^i\d+_(and|or|xor)$/), bitmaskImmediate: true },
    { operations: matching(/^i\d+_sub(_checked)?$/), zeroInputs: [0] },
    { operations: matching(SHIFTS), immediateInputs: [1] },
    { operations: matching(/_load|_store/), indexedAddress: "bySize" },
    { operations: matching(/_store|^f\d+_(eq|ne|[lg][te])$/), zeroInputs: [1] },
    { operations: ["global_set"], zeroInputs: [0] },
    { operations: ["select"], zeroInputs: [0, 1], flagsInput: 2 },
    { operations: TESTS, flagsInput: 0 },
  ];
  return { ...COMMON, name: "arm64", classes, immediateBits: 13, freeTruncation: true, rules };
}

/** A register is a local. Calls keep locals, but the collector cannot see them, so references are caller-saved. */
function wasm(): MachineDescription {
  const locals = (prefix: string): string[] => numbered(prefix, 0, 31);
  const classes: ClassDescription[] = [
    { name: "int", types: PLAIN_INTEGERS, registers: locals("i"), calleeSaved: locals("i") },
    { name: "float", types: FLOATS, registers: locals("f"), calleeSaved: locals("f") },
    { name: "reference", types: REFERENCES, registers: locals("r") },
  ];
  return { ...COMMON, name: "wasm", classes, immediateBits: "all", clobbersOnlyAtSafepoints: true, operandStack: true };
}

export const builtInMachines: ReadonlyMap<string, () => MachineDescription> = new Map([
  ["x86-64", x86_64],
  ["x86-32", x86_32],
  ["arm64", arm64],
  ["wasm", wasm],
]);
