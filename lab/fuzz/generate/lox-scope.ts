/** What a place in a generated Lox program may use, so that the program ends and seldom raises an error. */

/**
 * A `list` holds numbers and an `objectList` objects, at least three each, so an `index` from 0 to 2 fits both. A
 * `string` is not empty. A `function` takes a number and gives one; a `maker` takes two and gives an object.
 */
export const TYPES = [
  "number",
  "index",
  "boolean",
  "string",
  "list",
  "objectList",
  "object",
  "function",
  "maker",
  "any",
] as const;
export type Type = (typeof TYPES)[number];

/** Code calls values and methods only of a lower rank, and named functions only if they came before it. */
export enum Rank {
  /** Makers, initializers and the method `low`. */
  leaf,
  /** Function values and the method `high`. */
  middle,
  top,
}

export interface Variable {
  readonly name: string;
  readonly type: Type;
  readonly isFixed?: boolean;
  /** For a loop's counter, the list that it runs through. */
  readonly over?: Variable;
}

export interface NamedFunction {
  readonly name: string;
  readonly parameters: readonly Type[];
  readonly result: Type;
  readonly rank: Rank;
  readonly cost: number;
}

/** What the whole program shares. */
export interface World {
  /** Those that every object has. */
  readonly fields: readonly Variable[];
  readonly makers: readonly string[];
  readonly functions: NamedFunction[];
  /** Lists that hold a value for each tick. */
  readonly timelines: readonly Variable[];
  /** For the next local's name. */
  localCount: number;
}

/** One function that is being written. */
export interface Body {
  readonly rank: Rank;
  /** Undefined where `return` may not stand. */
  readonly result: Type | undefined;
  readonly hasSuper?: boolean;
  /** About how many operations a call takes. */
  cost: number;
}

export interface Scope {
  readonly body: Body;
  readonly variables: Variable[];
  /** About how often this place runs in one call. */
  readonly repeats: number;
  readonly isInLoop: boolean;
}

export function scopeOf(body: Body, variables: readonly Variable[]): Scope {
  return { body, variables: [...variables], repeats: 1, isInLoop: false };
}
