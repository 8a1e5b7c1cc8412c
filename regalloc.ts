/** `spillway/regalloc`: what it takes to write and check an allocator. */

export { type AllocatorSettings, runAllocator } from "./jit/backend/backend.ts";
export { computeDominators, type Dominators } from "./jit/ir/dominators.ts";
export type { FlowBlock } from "./jit/ir/flow.ts";
export { computeLoops, type Loop, type LoopForest } from "./jit/ir/loops.ts";
export type { OpName } from "./jit/ir/ops.ts";
export type { ValueType } from "./jit/ir/types.ts";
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
} from "./jit/machine/location.ts";
export {
  locationName,
  type Machine,
  type MachineCosts,
  type OperationRule,
  type RegisterClass,
} from "./jit/machine/machine.ts";
export { limitRegisters, machineNamed, parseMachine } from "./jit/machine/machines.ts";
export type { Affinity } from "./jit/regalloc/analysis/affinities.ts";
export { buildIntervals } from "./jit/regalloc/analysis/build-intervals.ts";
export { buildInterference, type InterferenceGraph } from "./jit/regalloc/analysis/interference.ts";
export { assignmentOfIntervals, type Interval } from "./jit/regalloc/analysis/intervals.ts";
export { computeLiveness, type Liveness, NEVER } from "./jit/regalloc/analysis/liveness.ts";
export { instructionAt, positionOf } from "./jit/regalloc/analysis/positions.ts";
export { allRegisters, firstRegister, narrow, registerBit } from "./jit/regalloc/analysis/register-mask.ts";
export { AllocationError, assertAllocation, type CheckError, checkAllocation } from "./jit/regalloc/checker/checker.ts";
export type { Contents } from "./jit/regalloc/checker/errors.ts";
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
  StackMap,
  Value,
  ValueId,
} from "./jit/regalloc/contract.ts";
export { type AllocationCost, measureCost, type Traffic } from "./jit/regalloc/cost.ts";
export { allocatorNamed, allocators } from "./jit/regalloc/registry.ts";
export { AllocationBuilder, Phase } from "./jit/regalloc/resolve/allocation-builder.ts";
export { type BlockBoundaries, resolveEdges } from "./jit/regalloc/resolve/edges.ts";
export { type MoveSink, ParallelMoveSequencer, type Transfer } from "./jit/regalloc/resolve/parallel-moves.ts";
export {
  type CompletionOptions,
  completeAssignment,
  completeSplitAssignment,
  SPILLED,
  type SplitAssignment,
  type StorePlacement,
} from "./jit/regalloc/spill/complete-assignment.ts";
export { computeSpillWeights } from "./jit/regalloc/spill/spill-weights.ts";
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
} from "./jit/regalloc/testing/input-builder.ts";
export { printAllocation, printInput } from "./jit/regalloc/testing/print.ts";
export type { RandomFeature, RandomFeatures } from "./jit/regalloc/testing/random/features.ts";
export { type RandomInputOptions, randomInput } from "./jit/regalloc/testing/random-input.ts";
export { Budget, BudgetExceeded, type BudgetLimits } from "./jit/support/budget.ts";
