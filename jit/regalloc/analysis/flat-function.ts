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
import type { NodeType, ValueType } from "../../ir/types.ts";
import { type Location, NOWHERE } from "../../machine/location.ts";
import type { IntLists } from "../../support/int-list.ts";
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

/** `valueType` holds indices into this list. */
export const VALUE_TYPES: readonly ValueType[] = [
  "i32",
  "i64",
  "f32",
  "f64",
  "funcref",
  "externref",
  "tagged",
  "pointer",
];

/** The index in `VALUE_TYPES`; -1 for `void`. */
export function typeIndexOf(type: NodeType): number {
  return VALUE_TYPES.indexOf(type as ValueType);
}

/** The index in `clobberSets` of the empty set. */
export const NO_CLOBBER_SET = 0;

/** A block as the control-flow analyses see it. The blocks of the IR and of the contract both qualify. */
export interface FlowNode extends FlowBlock<FlowNode> {}

/** A column may be longer than its count, so never loop up to its length. */
export interface FlatFunction {
  readonly name: string;
  readonly blockCount: number;
  readonly instructionCount: number;
  readonly operandCount: number;
  readonly valueCount: number;
  readonly phiCount: number;

  /** By block id, and one more: the instructions of block `b` are `firstInstruction[b]` up to that of `b + 1`. */
  readonly firstInstruction: Int32Array;
  readonly frequency: Float64Array;
  readonly loopDepth: Int32Array;
  readonly predecessors: IntLists;
  readonly successors: IntLists;
  /** By block id, its index among the predecessors of the join that it jumps to; else 0. */
  readonly edgeIndex: Int32Array;

  /** By block id, and one more: its first phi. Phis are numbered through the function. */
  readonly firstPhi: Int32Array;
  /** By phi. Its input from the block `from` is `phiInputs[firstPhiInput[phi] + edgeIndex[from]]`. */
  readonly phiValue: Int32Array;
  readonly firstPhiInput: Int32Array;
  readonly phiInputs: Int32Array;

  /** By instruction id. The uses of `i` are `firstUse[i]` up to `firstDef[i]`; its definitions end at `firstUse[i + 1]`. */
  readonly firstUse: Int32Array;
  readonly firstDef: Int32Array;
  readonly blockOf: Int32Array;
  readonly instructionFlags: Int32Array;
  /** By instruction id, an index into `names`. Selection gives the index of the operation. */
  readonly opcode: Int32Array;
  readonly names: readonly string[];
  /** By instruction id, an index into `clobberSets`, each of which has a mask for each class or is empty. */
  readonly clobberSet: Int32Array;
  readonly clobberSets: readonly (readonly number[])[];

  /** By operand id. */
  readonly operandValue: Int32Array;
  readonly operandFlags: Int32Array;
  /** The register of a `FIXED` operand, the operand id of the use that a `TIED` one overwrites, and otherwise -1. */
  readonly operandDetail: Int32Array;
  /** Only for an input that was built by hand and numbers its operands in another order: the id that each has there. */
  readonly inputOperandIds: Int32Array | undefined;

  /** By value. */
  readonly valueType: Int32Array;
  readonly classOf: Int32Array;
  readonly isConstant: Int32Array;
  /** By value, the id of the instruction that defines it; for a phi, of the first in its block. */
  readonly definedAt: Int32Array;
  /** By value, the id of the operand that defines it; for a phi, the bitwise complement of the phi's number. */
  readonly definition: Int32Array;

  /** Filled on first demand. */
  readonly analyses: KeptAnalyses;
}

export interface KeptAnalyses {
  dominators: Dominators<FlowNode> | undefined;
  loops: LoopForest<FlowNode> | undefined;
  /** Only liveness.ts reads and writes this. */
  liveness: object | undefined;
}

function flowGraphOf({ blockCount, predecessors, successors }: FlatFunction): FlowNode[] {
  const nodes: { id: number; predecessors: FlowNode[]; successors: FlowNode[] }[] = [];
  for (let id = 0; id < blockCount; id++) nodes.push({ id, predecessors: [], successors: [] });
  for (const node of nodes) {
    for (const from of predecessors.of(node.id)) node.predecessors.push(nodes[from]);
    for (const to of successors.of(node.id)) node.successors.push(nodes[to]);
  }
  return nodes;
}

export function dominatorsOf(fn: FlatFunction): Dominators<FlowNode> {
  const { loops } = fn.analyses;
  fn.analyses.dominators ??= loops instanceof BlockOrder ? loops.dominators : computeDominators(flowGraphOf(fn));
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
  fn.analyses.loops ??= computeLoops(flowGraphOf(fn), fn.analyses.dominators);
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
