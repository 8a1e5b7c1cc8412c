/** The `spillway` entry: run programs, call them, and build bytecode. */

export { OptionError } from "./jit/support/option-error.ts";
export type { MachineCounts, MachineStatistics } from "./jit/target.ts";
export type {
  BaselineEvent,
  CompileEvent,
  DeferEvent,
  DeoptEvent,
  JitEvent,
  OverrunEvent,
} from "./jit/tiering/events.ts";
export type { StressMode, TargetName, TierName } from "./runtime/choices.ts";
export type { RuntimeOptions } from "./runtime/options.ts";
export { createRuntime, type NativeFunction, type Runtime } from "./runtime/runtime.ts";
export type { Statistics } from "./runtime/statistics.ts";
export { assemble } from "./vm/bytecode/assembler.ts";
export { decodeModule, encodeModule } from "./vm/bytecode/binary.ts";
export {
  type BytecodeOperand,
  type ConstantEntry,
  type FunctionBuilder,
  type FunctionOptions,
  type Label,
  ModuleBuilder,
} from "./vm/bytecode/builder.ts";
export { disassemble } from "./vm/bytecode/disassembler.ts";
export type {
  BytecodeFunction,
  BytecodeInstruction,
  BytecodeModule,
  Constant,
  OptionalSection,
} from "./vm/bytecode/module.ts";
export type { Opcode, OpcodeName } from "./vm/bytecode/opcodes.ts";
export { CompileError, type Diagnostic, ExitRequest, RuntimeError, type TraceEntry } from "./vm/errors.ts";
export { Handle, type HostArgument, type HostValue } from "./vm/handle.ts";
export { compileLox } from "./vm/lox/compiler.ts";
