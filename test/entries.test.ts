import { expect, test } from "vitest";
import * as backend from "../backend.ts";
import * as spillway from "../index.ts";
import * as lab from "../lab/index.ts";
import * as native from "../native.ts";
import manifest from "../package.json" with { type: "json" };
import * as regalloc from "../regalloc.ts";

// What is exported stays, so a change to these lists is a decision.
const promised = {
  spillway: `
    createRuntime Handle
    compileLox assemble disassemble encodeModule decodeModule ModuleBuilder
    CompileError ExitRequest OptionError RuntimeError`,
  regalloc: `
    computeLiveness computeLoops computeDominators computeSpillWeights NEVER
    buildInterference completeAssignment SPILLED
    buildIntervals assignmentOfIntervals completeSplitAssignment positionOf instructionAt
    AllocationBuilder Phase resolveEdges ParallelMoveSequencer
    CONSTANT NOWHERE registerLocation slotLocation isRegister isSlot classOfRegister registerIndex slotIndex locationName
    allRegisters registerBit firstRegister narrow
    machineNamed parseMachine limitRegisters
    randomInput InputBuilder any fixed tied throughout frameState
    allocators allocatorNamed runAllocator Budget BudgetExceeded
    checkAllocation assertAllocation AllocationError measureCost printInput printAllocation`,
  backend: "compileIr",
  lab: "compare report FileError",
  native: "instantiate",
};

test.each(Object.entries({ spillway, regalloc, backend, lab, native }))(
  "the entry %s exports what it promises",
  (name, entry) => {
    expect(Object.keys(entry).sort()).toEqual(promised[name].trim().split(/\s+/).sort());
  },
);

test("the package has no other entries", () => {
  expect(Object.keys(manifest.exports)).toEqual([
    ".",
    "./regalloc",
    "./backend",
    "./lab",
    "./native",
    "./profile",
    "./package.json",
  ]);
});

test("runAllocator completes options, and refuses those that the allocator does not take", () => {
  const machine = regalloc.machineNamed("arm64");
  const options = { bias: { description: "", default: true }, cap: { description: "", default: Infinity, least: 1 } };
  const allocator = { name: "echo", options, allocate: (_input, _machine, _budget, given) => given };
  const run = (given) =>
    regalloc.runAllocator(regalloc.randomInput(machine, 0), { machine, allocator, options: given });
  expect(run({ bias: false })).toEqual({ bias: false, cap: Infinity });
  expect(run(run({}))).toEqual({ bias: true, cap: Infinity });
  expect(() => run({ bais: false })).toThrow('echo has no option "bais"');
  expect(() => run({ cap: 0 })).toThrow(spillway.OptionError);
});
