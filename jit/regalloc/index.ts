/** `spillway/regalloc`: what it takes to write and check an allocator. */

export { Budget, BudgetExceeded, type BudgetLimits } from "../ir/budget.ts";
export { computeDominators, type Dominators } from "../ir/dominators.ts";
export type { FlowBlock } from "../ir/flow.ts";
export { computeLoops, type Loop, type LoopForest } from "../ir/loops.ts";
export type { OpName } from "../ir/ops.ts";
export type { ValueType } from "../ir/types.ts";
export type { StackMap } from "./allocated.ts";
export { type AllocatorSettings, runAllocator } from "./backend.ts";
export type { Contents } from "./check/errors.ts";
export { AllocationError, assertAllocation, type CheckError, checkAllocation } from "./checker.ts";
export type {
  Allocation,
  AllocationInput,
  Allocator,
  AllocatorOptions,
  BasicBlock,
  Constraint,
  Instruction,
  Move,
  Operand,
  OptionSpec,
  OptionValue,
  Phi,
  SpillHints,
  Value,
  ValueId,
} from "./contract.ts";
export { type AllocationCost, measureCost, type Traffic } from "./cost.ts";
export {
  any,
  type BlockBuilder,
  fixed,
  frameState,
  InputBuilder,
  type InstructionSpec,
  type OperandSpec,
  throughout,
  tied,
} from "./input-builder.ts";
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
export { locationName, type Machine, type MachineCosts, type OperationRule, type RegisterClass } from "./machine.ts";
export { limitRegisters, machineNamed, parseMachine } from "./machines/machines.ts";
export type { RandomFeature, RandomFeatures } from "./random/features.ts";
export { type RandomInputOptions, randomInput } from "./random-input.ts";
export { allocatorNamed, allocators } from "./registry.ts";
export type { Affinity } from "./shared/affinities.ts";
export { AllocationBuilder, Phase } from "./shared/allocation-builder.ts";
export { buildIntervals } from "./shared/build-intervals.ts";
export {
  type CompletionOptions,
  completeAssignment,
  completeSplitAssignment,
  SPILLED,
  type SplitAssignment,
  type StorePlacement,
} from "./shared/complete-assignment.ts";
export { type BlockBoundaries, resolveEdges } from "./shared/edges.ts";
export { buildInterference, type InterferenceGraph } from "./shared/interference.ts";
export { assignmentOfIntervals, type Interval } from "./shared/intervals.ts";
export { computeLiveness, type Liveness, NEVER } from "./shared/liveness.ts";
export { type MoveSink, ParallelMoveSequencer, type Transfer } from "./shared/parallel-moves.ts";
export { instructionAt, positionOf } from "./shared/positions.ts";
export { allRegisters, firstRegister, narrow, registerBit } from "./shared/register-mask.ts";
export { computeSpillWeights } from "./shared/spill-weights.ts";
