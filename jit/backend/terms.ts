/**
 * What each instruction computes, as a small tree in one array of integers. The root is the instruction's own
 * operation. Each input is an operand that the allocator locates, a constant, or an operation folded into it:
 *
 *   v3 = i32_shl v1, 3
 *   v4 = i32_add v0, v3       becomes one instruction:   f64_load(i32_add(operand 0, i32_shl(operand 1, 3)))
 *   v5 = f64_load v4
 */

import type { Node } from "../ir/graph.ts";
import { allOps, type Operation, ops } from "../ir/ops.ts";
import type { ValueType } from "../ir/types.ts";
import { typeIndexOf, VALUE_TYPES } from "../regalloc/analysis/flat-function.ts";
import { intArray } from "../support/int-array.ts";
import { enlarged } from "../support/int-list.ts";

/** An operation with its inputs, or a constant. It is negative: the complement of its offset in the array. */
export type Term = number;

/** An input: the id of an operand, or a term. */
export type Source = number;

/** No term has more levels of folded operations below it, so a walk over one may recurse. */
export const MAX_FOLDED_DEPTH = 12;

/** The operation and the type, `imm`, `aux` and the number of inputs. The inputs follow. */
export const TERM_HEADER_WORDS = 4;

const CONSTANT_OP = ops.constant.index;

export function isOperand(source: Source): boolean {
  return source >= 0;
}

export class Terms {
  private words: Int32Array;
  private length = 0;

  constructor(expectedWords: number) {
    this.words = intArray(expectedWords + TERM_HEADER_WORDS);
  }

  op(term: Term): Operation {
    return allOps[this.words[~term] & 0xffff];
  }

  /** The index of its result's type in `VALUE_TYPES`; -1 if it has no result. */
  typeIndex(term: Term): number {
    return this.words[~term] >> 16;
  }

  /** For a term with a result. */
  type(term: Term): ValueType {
    return VALUE_TYPES[this.typeIndex(term)];
  }

  /** As in `Node`. For a constant, `imm` is the low word and `aux` the high one. */
  imm(term: Term): number {
    return this.words[~term + 1];
  }

  aux(term: Term): number {
    return this.words[~term + 2];
  }

  /** Arguments and a frame state included. Those follow the inputs that `Op.inputs` lists. */
  inputCount(term: Term): number {
    return this.words[~term + 3];
  }

  input(term: Term, index: number): Source {
    return this.words[~term + TERM_HEADER_WORDS + index];
  }

  /** The operand of an input that is one, or a truncation of one. */
  operandIn(term: Term, index: number): number {
    const source = this.input(term, index);
    return isOperand(source) ? source : this.input(source, 0);
  }

  /** The inputs from `first` on, for code that is in no hurry. */
  inputs(term: Term, first = 0): Source[] {
    const start = ~term + TERM_HEADER_WORDS;
    return Array.from(this.words.subarray(start + first, start + this.inputCount(term)));
  }

  isConstant(source: Source): boolean {
    return source < 0 && (this.words[~source] & 0xffff) === CONSTANT_OP;
  }

  isFolded(source: Source): boolean {
    return source < 0 && (this.words[~source] & 0xffff) !== CONSTANT_OP;
  }

  /** Makes a term with the type and immediates of `node`. The caller sets its inputs. */
  add(op: Operation, { type, imm, aux, inputs }: Pick<Node, "type" | "imm" | "aux" | "inputs">): Term {
    const start = this.reserve(inputs.length);
    const { words } = this;
    words[start] = op.index | (typeIndexOf(type) << 16);
    words[start + 1] = imm;
    words[start + 2] = aux;
    words[start + 3] = inputs.length;
    return ~start;
  }

  setInput(term: Term, index: number, source: Source): void {
    this.words[~term + TERM_HEADER_WORDS + index] = source;
  }

  /** Copies a tree of another function, in which the same operands have ids that are lower by `shift`. */
  copy(from: Terms, source: Source, shift: number): Source {
    if (isOperand(source)) return source + shift;
    const count = from.inputCount(source);
    const start = this.reserve(count);
    this.words.set(from.words.subarray(~source, ~source + TERM_HEADER_WORDS), start);
    for (let i = 0; i < count; i++) this.setInput(~start, i, this.copy(from, from.input(source, i), shift));
    return ~start;
  }

  private reserve(inputCount: number): number {
    const start = this.length;
    this.length += TERM_HEADER_WORDS + inputCount;
    while (this.length > this.words.length) this.words = enlarged(this.words);
    return start;
  }
}
