/** `spillway/regalloc`: what it takes to write and check an allocator. */

export { Budget } from "../ir/budget.ts";
export { computeDominators } from "../ir/dominators.ts";
export { computeLoops } from "../ir/loops.ts";
export { runAllocator } from "./backend.ts";
export { AllocationError, assertAllocation, type CheckError, checkAllocation } from "./checker.ts";
export type * from "./contract.ts";
export { type AllocationCost, measureCost, type Traffic } from "./cost.ts";
export { any, fixed, frameState, InputBuilder, throughout, tied } from "./input-builder.ts";
export {
  CONSTANT,
  classOfRegister,
  isRegister,
  isSlot,
  type Location,
  NOWHERE,
  registerIndex,
  registerLocation,
  slotIndex,
  slotLocation,
} from "./location.ts";
export { locationName, type Machine, type RegisterClass } from "./machine.ts";
export { limitRegisters, machineNamed, parseMachine } from "./machines/machines.ts";
export { type RandomInputOptions, randomInput } from "./random-input.ts";
export { allocatorNamed, allocators } from "./registry.ts";
export { AllocationBuilder, Phase } from "./shared/allocation-builder.ts";
export { buildIntervals } from "./shared/build-intervals.ts";
export {
  completeAssignment,
  completeSplitAssignment,
  SPILLED,
  type SplitAssignment,
} from "./shared/complete-assignment.ts";
export { resolveEdges } from "./shared/edges.ts";
export { buildInterference, type InterferenceGraph } from "./shared/interference.ts";
export { assignmentOfIntervals, type Interval } from "./shared/intervals.ts";
export { computeLiveness, type Liveness } from "./shared/liveness.ts";
export { ParallelMoveSequencer } from "./shared/parallel-moves.ts";
export { allRegisters, firstRegister, narrow, registerBit } from "./shared/register-mask.ts";
export { computeSpillWeights } from "./shared/spill-weights.ts";
