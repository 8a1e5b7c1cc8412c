/**
 * An allocator's input in typed-array columns: what `AllocationInput` says, without an object for each instruction
 * and operand. Ids are those of the contract, and the operands of an instruction are consecutive, uses first:
 *
 *   instruction        0: v0, v1 = parameters   1: v2 = add v0, v1   2: return v2
 *   firstUse           0                        2                    5              6
 *   firstDef           0                        4                    6
 *   operandValue       v0 v1                    v0 v1 v2             v2
 *
 * flat-writer.ts builds one, and flat-input.ts converts to and from the objects of the contract.
 */

import { BlockOrder } from "../../ir/block-order.ts";
import { computeDominators, type Dominators } from "../../ir/dominators.ts";
import type { FlowBlock } from "../../ir/flow.ts";
import { computeLoops, type LoopForest } from "../../ir/loops.ts";
import { type Location, NOWHERE } from "../../machine/location.ts";
import { floatArray, intArray } from "../../support/int-array.ts";
import { IntLists } from "../../support/int-list.ts";
import type { ValueId } from "../contract.ts";

/** The bits of `operandFlags`. An operand without `ANY`, `FIXED` or `TIED` takes any register of its class. */
export const ANY = 1;
export const FIXED = 2;
export const TIED = 4;
export const THROUGHOUT = 8;
export const FRAME_STATE = 16;
export const ON_STACK = 32;

/** The bits of `instructionFlags`, which also has every flag that one of the instruction's operands has. */
export const COPY = 64;
export const SAFEPOINT = 128;

export const NO_CLOBBERS: readonly number[] = [];
/** Its index in `clobberSets`. */
export const NO_CLOBBER_SET = 0;

/** A block as the control-flow analyses see it. The blocks of the IR and of the contract both qualify. */
export interface FlowNode extends FlowBlock<FlowNode> {}

/** The number of edges is exact, and the others are upper bounds. */
export interface FlatSizes {
  readonly edges: number;
  readonly phis: number;
  readonly phiInputs: number;
  readonly instructions: number;
  readonly operands: number;
  readonly values: number;
}

export type FlatFunction = Readonly<FlatColumns>;

/** A column may be longer than its count, so never loop up to its length. */
export class FlatColumns {
  blockCount = 0;
  instructionCount = 0;
  operandCount = 0;
  valueCount = 0;
  phiCount = 0;

  /** By block id, and one more: the instructions of block `b` are `firstInstruction[b]` up to that of `b + 1`. */
  readonly firstInstruction = intArray(this.blocks.length + 1);
  readonly frequency = floatArray(this.blocks.length);
  readonly loopDepth = intArray(this.blocks.length);
  readonly predecessors = new IntLists(intArray(this.blocks.length + 1), intArray(this.sizes.edges));
  readonly successors = new IntLists(intArray(this.blocks.length + 1), intArray(this.sizes.edges));
  /** By block id, its index among the predecessors of the join that it jumps to; else 0. */
  readonly edgeIndex = intArray(this.blocks.length);

  /** By block id, and one more: its first phi. Phis are numbered through the function. */
  readonly firstPhi = intArray(this.blocks.length + 1);
  /** By phi. Its input from the block `from` is `phiInputs[firstPhiInput[phi] + edgeIndex[from]]`. */
  readonly phiValue = intArray(this.sizes.phis);
  readonly firstPhiInput = intArray(this.sizes.phis + 1);
  readonly phiInputs = intArray(this.sizes.phiInputs);

  /** By instruction id. The uses of `i` are `firstUse[i]` up to `firstDef[i]`; its definitions end at `firstUse[i + 1]`. */
  readonly firstUse = intArray(this.sizes.instructions + 1);
  readonly firstDef = intArray(this.sizes.instructions + 1);
  readonly blockOf = intArray(this.sizes.instructions + 1);
  readonly instructionFlags = intArray(this.sizes.instructions + 1);
  /** By instruction id, an index into `names`. Selection gives the index of the operation. */
  readonly opcode = intArray(this.sizes.instructions + 1);
  /** By instruction id, an index into `clobberSets`, each of which has a mask for each class or is empty. */
  readonly clobberSet = intArray(this.sizes.instructions + 1);
  readonly clobberSets = [NO_CLOBBERS];

  /** By operand id. */
  readonly operandValue = intArray(this.sizes.operands);
  readonly operandFlags = intArray(this.sizes.operands);
  /** The register of a `FIXED` operand, the operand id of the use that a `TIED` one overwrites, and otherwise -1. */
  readonly operandDetail = intArray(this.sizes.operands);
  /** Only for an input that was built by hand and numbers its operands in another order: the id that each has there. */
  inputOperandIds: Int32Array | undefined = undefined;

  /** By value, the index of its type in `VALUE_TYPES`. */
  readonly valueType = intArray(this.sizes.values);
  readonly classOf = intArray(this.sizes.values);
  readonly isConstant = intArray(this.sizes.values);
  /** By value, the id of the instruction that defines it; for a phi, of the first in its block. */
  readonly definedAt = intArray(this.sizes.values);
  /** By value, the id of the operand that defines it; for a phi, the bitwise complement of the phi's number. */
  readonly definition = intArray(this.sizes.values);

  /** Filled on first demand, or by whoever has the dominators or the loops already. */
  readonly analyses: KeptAnalyses = { dominators: undefined, loops: undefined, liveness: undefined };

  constructor(
    readonly name: string,
    readonly names: readonly string[],
    /** By id, the blocks that the function was written from. */
    readonly blocks: readonly FlowNode[],
    readonly sizes: FlatSizes,
  ) {}
}

export interface KeptAnalyses {
  dominators: Dominators<FlowNode> | undefined;
  loops: LoopForest<FlowNode> | undefined;
  /** Only liveness.ts reads and writes this. */
  liveness: object | undefined;
}

export function dominatorsOf(fn: FlatFunction): Dominators<FlowNode> {
  const { loops } = fn.analyses;
  fn.analyses.dominators ??= loops instanceof BlockOrder ? loops.dominators : computeDominators(fn.blocks);
  return fn.analyses.dominators;
}

/** For any block but the entry. */
export function immediateDominatorOf(fn: FlatFunction, block: number): number {
  return (dominatorsOf(fn).immediate[block] as FlowNode).id;
}

export function dominates(fn: FlatFunction, a: number, b: number): boolean {
  return dominatorsOf(fn).dominatesById(a, b);
}

export function loopsOf(fn: FlatFunction): LoopForest<FlowNode> {
  fn.analyses.loops ??= computeLoops(fn.blocks, fn.analyses.dominators);
  return fn.analyses.loops;
}

/** The mask of the registers of one class that the instruction destroys. */
export function clobberMask(fn: FlatFunction, instruction: number, registerClass: number): number {
  const masks = fn.clobberSets[fn.clobberSet[instruction]];
  return registerClass < masks.length ? masks[registerClass] | 0 : 0;
}

/** The register of a fixed operand; else `NOWHERE`. */
export function fixedRegisterOf(fn: FlatFunction, operand: number): Location {
  return fn.operandFlags[operand] & FIXED ? fn.operandDetail[operand] : NOWHERE;
}

/** The use whose register a definition takes over, or would like to: its tied input or its copy's source; else -1. */
export function sourceUseOf(fn: FlatFunction, instruction: number, def: number): number {
  if (fn.operandFlags[def] & TIED) return fn.operandDetail[def];
  return fn.instructionFlags[instruction] & COPY ? fn.firstUse[instruction] : -1;
}

export function lastInstructionOf(fn: FlatFunction, block: number): number {
  return fn.firstInstruction[block + 1] - 1;
}

export function isJoin({ predecessors: { start } }: FlatFunction, block: number): boolean {
  return start[block + 1] - start[block] > 1;
}

/** The join that the block jumps to; else -1. */
export function joinAfter(fn: FlatFunction, block: number): number {
  const { start, items } = fn.successors;
  return start[block + 1] - start[block] === 1 && isJoin(fn, items[start[block]]) ? items[start[block]] : -1;
}

/** For a block that has exactly one. */
export function predecessorOf({ predecessors }: FlatFunction, block: number): number {
  return predecessors.items[predecessors.start[block]];
}

/** Among the predecessors that come before the join, the most frequent. `weight` is by block id. */
export function hottestEntryOf({ predecessors }: FlatFunction, join: number, weight: Float64Array): number {
  const { start, items } = predecessors;
  let hottest = -1;
  for (let edge = start[join]; edge < start[join + 1]; edge++) {
    if (items[edge] < join && (hottest < 0 || weight[items[edge]] > weight[hottest])) hottest = items[edge];
  }
  return hottest;
}

export function definingBlockOf(fn: FlatFunction, value: ValueId): number {
  return fn.blockOf[fn.definedAt[value]];
}

export function isPhiOf(fn: FlatFunction, value: ValueId, block: number): boolean {
  return fn.definition[value] < 0 && fn.definedAt[value] === fn.firstInstruction[block];
}

/** The input of the phi with this number on the edge from the block `from`. */
export function phiInputOf(fn: FlatFunction, phi: number, from: number): ValueId {
  return fn.phiInputs[fn.firstPhiInput[phi] + fn.edgeIndex[from]];
}

/** What is called `value` on entry to `join` has this name at the end of its predecessor `from`. */
export function valueOnEdge(fn: FlatFunction, value: ValueId, join: number, from: number): ValueId {
  return isPhiOf(fn, value, join) ? phiInputOf(fn, ~fn.definition[value], from) : value;
}
