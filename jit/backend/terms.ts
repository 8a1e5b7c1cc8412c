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
import { typeIndexOf, VALUE_TYPES, type ValueType } from "../ir/types.ts";
import { intArray } from "../support/int-array.ts";
import { enlarged } from "../support/int-list.ts";

/** An operation with its inputs, or a constant. It is negative: the complement of its offset in the array. */
export type Term = number;

/** An input: the id of an operand, or a term. */
export type Source = number;

/** No term has more levels of folded operations below it, so a walk over one may recurse. */
export const MAX_FOLDED_DEPTH = 12;

/** A term's first word has the index of its operation in the low half, and that of its type in the high one. */
export const OP_MASK = 0xffff;
export const TYPE_SHIFT = 16;
/** The offsets of its other words. The inputs follow the header. */
export const IMM = 1;
export const AUX = 2;
export const INPUT_COUNT = 3;
export const TERM_HEADER_WORDS = 4;

const CONSTANT_OP = ops.constant.index;

export function isOperand(source: Source): boolean {
  return source >= 0;
}

export class Terms {
  /** For the innermost loop of an encoder, which cannot afford a call for each word. */
  words: Int32Array;
  private length = 0;
  private capacity: number;

  constructor(expectedWords: number) {
    this.capacity = expectedWords + TERM_HEADER_WORDS;
    this.words = intArray(this.capacity);
  }

  op(term: Term): Operation {
    return allOps[this.words[~term] & OP_MASK];
  }

  /** The index of its result's type in `VALUE_TYPES`; -1 if it has no result. */
  typeIndex(term: Term): number {
    return this.words[~term] >> TYPE_SHIFT;
  }

  /** For a term with a result. */
  type(term: Term): ValueType {
    return VALUE_TYPES[this.typeIndex(term)];
  }

  /** As in `Node`. For a constant, `imm` is the low word and `aux` the high one. */
  imm(term: Term): number {
    return this.words[~term + IMM];
  }

  aux(term: Term): number {
    return this.words[~term + AUX];
  }

  /** Arguments and a frame state included. Those follow the inputs that `Op.inputs` lists. */
  inputCount(term: Term): number {
    return this.words[~term + INPUT_COUNT];
  }

  input(term: Term, index: number): Source {
    return this.words[~term + TERM_HEADER_WORDS + index];
  }

  /** The operand of an input that is one, or a truncation of one. */
  operandIn(term: Term, index: number): number {
    const source = this.input(term, index);
    return isOperand(source) ? source : this.input(source, 0);
  }

  /** The inputs from `first` on. This allocates, so hot paths use `input`. */
  inputs(term: Term, first = 0): Source[] {
    const start = ~term + TERM_HEADER_WORDS;
    return Array.from(this.words.subarray(start + first, start + this.inputCount(term)));
  }

  isConstant(source: Source): boolean {
    return source < 0 && (this.words[~source] & OP_MASK) === CONSTANT_OP;
  }

  isFolded(source: Source): boolean {
    return source < 0 && (this.words[~source] & OP_MASK) !== CONSTANT_OP;
  }

  /** Makes a term with the type and immediates of `node`. The caller sets its inputs. */
  add(op: Operation, { type, imm, aux, inputs }: Pick<Node, "type" | "imm" | "aux" | "inputs">): Term {
    const count = inputs.length;
    const start = this.reserve(count);
    const { words } = this;
    words[start] = op.index | (typeIndexOf(type) << TYPE_SHIFT);
    words[start + IMM] = imm;
    words[start + AUX] = aux;
    words[start + INPUT_COUNT] = count;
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
    const end = start + TERM_HEADER_WORDS + inputCount;
    for (; end > this.capacity; this.capacity *= 2) this.words = enlarged(this.words);
    this.length = end;
    return start;
  }
}
