/** What the interpreter has seen each instruction of a method do. */

import type { Shape } from "./objects/shapes.ts";

/** Flags about operands and results. */
export enum Seen {
  /** A number that no 32-bit integer stands for. */
  nonInteger = 1,
  /** A remainder that `a - floor(a / b) * b` may get wrong; see `isPlainRemainder`. */
  unusualRemainder = 2,
  /** Of the first operand. */
  number = 4,
  string = 8,
  list = 16,
  other = 32,
  /** A string that is not unique (see strings.ts): as the result of a native, or on both sides of a comparison. */
  longString = 1024,
  /** A concatenation that wrote in place, behind its left operand. */
  append = 2048,
  /** A concatenation that copied both operands into a short text, or that had an empty one. */
  shortJoin = 4096,
  /** A concatenation that made a rope. */
  rope = 8192,
  /** A concatenation that replaced a full text with a larger one. */
  largerText = 16384,
  /** A concatenation that wrote in place, before its right operand. */
  prepend = 32768,
}

/** The flags of a second operand are those of the first, this many bits higher. */
export const SECOND_OPERAND_SHIFT = 4;

export function isPlainRemainder(a: number, b: number): boolean {
  return (a > 0 || Object.is(a, 0)) && a < 2 ** 53 && b >= 1 && Math.floor(b) === b && a - Math.floor(a / b) * b >= 0;
}

export enum CalleeKind {
  closure,
  boundMethod,
  class,
  native,
}

/** A kind, and the id of a method, a class layout or a native. */
export type Callee = number;

export function makeCallee(kind: CalleeKind, id: number): Callee {
  return (id << 2) | kind;
}

export function calleeKind(callee: Callee): CalleeKind {
  return callee & 3;
}

export function calleeId(callee: Callee): number {
  return callee >> 2;
}

const MAX_CASES = 6;

/** The few cases that one site has met, with their counts. A site that meets more is megamorphic. */
export class Cases<Case> {
  readonly cases: Case[] = [];
  readonly counts: number[] = [];
  megamorphic = false;

  record(seen: Case): void {
    const { cases } = this;
    for (let i = 0; i < cases.length; i++) {
      if (cases[i] === seen) {
        this.counts[i]++;
        return;
      }
    }
    if (cases.length === MAX_CASES) {
      this.megamorphic = true;
    } else {
      cases.push(seen);
      this.counts.push(1);
    }
  }
}

/** A site that reads, writes or invokes a property. It doubles as the interpreter's inline cache. */
export class PropertySite extends Cases<Shape> {
  private lastShape: Shape | undefined = undefined;
  private lastIndex = -1;

  /** Records the shape, and gives the number of its field or -1. */
  fieldIndex(shape: Shape, name: number): number {
    this.record(shape);
    if (shape !== this.lastShape) {
      this.lastShape = shape;
      this.lastIndex = shape.fieldIndex(name);
    }
    return this.lastIndex;
  }
}

/** All is indexed by instruction. */
export class Profile {
  readonly executions: Float64Array;
  /** How often a conditional jump jumped. */
  readonly taken: Float64Array;
  readonly seen: Uint16Array;
  readonly properties: (PropertySite | undefined)[];
  readonly callees: (Cases<Callee> | undefined)[];

  constructor(length: number) {
    this.executions = new Float64Array(length);
    this.taken = new Float64Array(length);
    this.seen = new Uint16Array(length);
    this.properties = new Array(length).fill(undefined);
    this.callees = new Array(length).fill(undefined);
  }

  propertySite(pc: number): PropertySite {
    this.properties[pc] ??= new PropertySite();
    return this.properties[pc];
  }

  recordCallee(pc: number, callee: Callee): void {
    this.callees[pc] ??= new Cases();
    this.callees[pc].record(callee);
  }
}
