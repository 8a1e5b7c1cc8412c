/**
 * The types of release 0.1.0, with their members. This file stops compiling if one is removed or renamed.
 * test/release/ holds the release's values, flags and stored files.
 */

import type * as spillway from "../index.ts";
import type * as lab from "../lab/index.ts";
import type * as regalloc from "../regalloc.ts";

/** `Members` is a list of names with spaces between them. */
type Has<Type, Members extends string> = Words<Members> extends keyof Type ? true : Exclude<Words<Members>, keyof Type>;
type Words<Text extends string> = Text extends `${infer First} ${infer Rest}` ? First | Words<Rest> : Text;
type AllTrue<Checks extends true[]> = Checks;

export type SpillwayMembers = AllTrue<
  [
    Has<spillway.OptionError, "given known">,
    Has<spillway.MachineCounts, "instructions cycles spills reloads moves calleeSaves">,
    Has<spillway.MachineStatistics, "methods instructions cycles spills reloads moves calleeSaves">,
    Has<spillway.CompileEvent, "type code bytes notes rung allocator why ms units predictedMs predictedUnits method">,
    Has<spillway.CompileEvent, "osr line">,
    Has<spillway.DeferEvent, "type why method osr line">,
    Has<spillway.DeoptEvent, "type reason within discarded method osr line">,
    Has<spillway.OverrunEvent, "type stage outcome rung allocator why ms units predictedMs predictedUnits method">,
    Has<spillway.OverrunEvent, "osr line">,
    Has<spillway.RuntimeOptions, "tier allocator allocatorOptions passes disable target machine registers budget">,
    Has<spillway.RuntimeOptions, "verify stress seed maxHeap timeLimit write writeError read onEvent">,
    Has<spillway.Runtime, "run call getGlobal setGlobal defineNative stats">,
    Has<spillway.Statistics, "format version totalMs compileMs budget deopts compilations overruns deferrals">,
    Has<spillway.Statistics, "collections machine">,
    Has<spillway.ConstantEntry, "constantIndex">,
    Has<spillway.FunctionBuilder, "name index length atLine label place emit build">,
    Has<spillway.FunctionOptions, "arity localCount captureCount">,
    Has<spillway.Label, "position owner">,
    Has<spillway.ModuleBuilder, "script function section build">,
    Has<spillway.BytecodeFunction, "name arity localCount captureCount code">,
    Has<spillway.BytecodeInstruction, "opcode a b line">,
    Has<spillway.BytecodeModule, "constants functions sections">,
    Has<spillway.OptionalSection, "name bytes">,
    Has<spillway.CompileError, "diagnostics">,
    Has<spillway.Diagnostic, "text line column">,
    Has<spillway.ExitRequest, "status">,
    Has<spillway.RuntimeError, "trace report">,
    Has<spillway.TraceEntry, "function line">,
    Has<spillway.Handle, "toString">,
  ]
>;

export type SpillwayAliases = [
  spillway.JitEvent,
  spillway.StressMode,
  spillway.TargetName,
  spillway.TierName,
  spillway.NativeFunction,
  spillway.BytecodeOperand,
  spillway.Constant,
  spillway.Opcode,
  spillway.OpcodeName,
  spillway.HostArgument,
  spillway.HostValue,
];

export type RegallocMembers = AllTrue<
  [
    Has<regalloc.Budget, "spent remainingUnits remainingMilliseconds charge">,
    Has<regalloc.BudgetLimits, "units milliseconds">,
    Has<regalloc.Dominators<regalloc.BasicBlock>, "immediate dominates common">,
    Has<regalloc.FlowBlock<regalloc.BasicBlock>, "id predecessors successors">,
    Has<regalloc.Loop<regalloc.BasicBlock>, "id header parent depth start end">,
    Has<regalloc.LoopForest<regalloc.BasicBlock>, "loops loopOf order position irreducible">,
    Has<regalloc.StackMap, "tagged pointers">,
    Has<regalloc.AllocatorSettings, "machine allocator options budget">,
    Has<regalloc.AllocationError, "errors">,
    Has<regalloc.Allocation, "locations moves slotCount notes">,
    Has<regalloc.AllocationInput, "name blocks instructions values operandCount spillHints">,
    Has<regalloc.Allocator, "name description source complexity options followsHints prepare allocate">,
    Has<regalloc.BasicBlock, "id phis instructions predecessors successors frequency loopDepth">,
    Has<regalloc.Instruction, "id name uses defs clobbers copy safepoint">,
    Has<regalloc.Move, "before value from to">,
    Has<regalloc.Operand, "id value constraint register tiedTo throughout frameState">,
    Has<regalloc.OptionSpec, "description default choices least">,
    Has<regalloc.Phi, "value inputs">,
    Has<regalloc.SpillHints, "mostRegisters flaw">,
    Has<regalloc.Value, "id type registerClass constant">,
    Has<regalloc.AllocationCost, "static weighted">,
    Has<regalloc.Traffic, "spills reloads moves cost">,
    Has<regalloc.BlockBuilder, "id frequency predecessors successors phis body terminator add phi end jump branch">,
    Has<regalloc.InputBuilder, "entry blocks values value constant block finish">,
    Has<regalloc.InstructionSpec, "uses defs clobbers copy safepoint">,
    Has<regalloc.Machine, "name classes classOf costs rules immediateBits clobbersOnlyAtSafepoints">,
    Has<regalloc.MachineCosts, "spill reload move">,
    Has<regalloc.OperationRule, "tiedInput memoryInput fixedInputs fixedResult lateInputs clobbers immediateInputs">,
    Has<regalloc.OperationRule, "latency">,
    Has<regalloc.RegisterClass, "name registers callerSaved arguments results">,
    Has<regalloc.RandomInputOptions, "size variables features">,
    Has<regalloc.Affinity, "source target frequency">,
    Has<regalloc.AllocationBuilder, "input machine budget locations locate newSlot homeOf move parallelMove finish">,
    Has<regalloc.CompletionOptions, "linger emptyBorders stores notes">,
    Has<regalloc.BlockBoundaries, "atEntry atExit alsoHolds">,
    Has<regalloc.InterferenceGraph, "affinities forbidden preferred neighbors degree interferes">,
    Has<regalloc.Interval, "value from to register next isChild nextCovered covers rangeEnd ranges nextIntersection">,
    Has<regalloc.Interval, "nextUse nextNeed previousUse splitAt">,
    Has<regalloc.Liveness, "input blockOf definedAt isPhi lastLiveAt dies liveIn liveOut isLiveIn isLiveOut isUsed">,
    Has<regalloc.Liveness, "blockAt nextUse isLiveAfter maxLive">,
    Has<regalloc.MoveSink, "emit temporary">,
    Has<regalloc.ParallelMoveSequencer, "sequence">,
    Has<regalloc.Transfer, "value from to">,
  ]
>;

export type RegallocAliases = [
  regalloc.BudgetExceeded,
  regalloc.OpName,
  regalloc.ValueType,
  regalloc.Contents,
  regalloc.CheckError,
  regalloc.AllocatorOptions,
  regalloc.Constraint,
  regalloc.OptionValue,
  regalloc.ValueId,
  regalloc.OperandSpec,
  regalloc.Location,
  regalloc.RandomFeature,
  regalloc.RandomFeatures,
  regalloc.Phase,
  regalloc.SplitAssignment,
  regalloc.StorePlacement,
];

export type LabMembers = AllTrue<
  [
    Has<lab.CompareOptions, "allocators machines registers passes bound boundSeconds budgets profile repeats">,
    Has<lab.CompareOptions, "timeoutSeconds onProgress onWarning">,
    Has<lab.Progress, "done doing">,
    Has<lab.ReportOptions, "byWorkload">,
    Has<lab.FailedRow, "verified estimated notes bound boundProven ofBound workload machine registers allocator">,
    Has<lab.FailedRow, "passes status error">,
    Has<lab.Failure, "status error">,
    Has<lab.MeasuredBudget, "status totalMsMin totalMsMax repeats compileMs runMs totalMs compilations overruns">,
    Has<lab.MeasuredBudget, "deopts">,
    Has<lab.MeasuredRow, "status verified repeats functionCosts estimated notes bound boundProven ofBound workload">,
    Has<lab.MeasuredRow, "machine registers allocator passes allocateMs allocateMsMin allocateMsMax workUnits">,
    Has<lab.MeasuredRow, "spills reloads moves cost memoryCost codeSize frameBytes">,
    Has<lab.Note, "text functions">,
    Has<lab.Results, "format version host workloads rows bounds budgets">,
    Has<lab.WorkloadBound, "cost proven functionCosts functionsProven workload machine registers">,
    Has<lab.WorkloadInfo, "name estimated remarks functions">,
    Has<lab.FileError, "action">,
  ]
>;

export type LabAliases = [lab.ReportFormat, lab.BudgetRow, lab.Row];
