/** Alias classes: the kinds of memory that loads and stores name, and which nodes can change each. */

import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";

export enum Alias {
  /** Set when the object is made, and never again. */
  immutable,
  /** Of an instance, whose shape changes as it gains fields. */
  header,
  length,
  storage,
  element,
  cell,
  /** The part of a text that no string covers yet, and that is therefore never loaded. */
  freeText,
  /** The cache of the strings of small numbers. */
  numberString,
}

/** Above the fixed classes, each field name and each global has its own. */
const FIRST_NAMED = 8;
enum Named {
  field,
  global,
  scriptGlobal,
}

export function fieldAlias(name: number): number {
  return FIRST_NAMED + 4 * name + Named.field;
}

export function globalAlias(index: number, changedByCalls: boolean): number {
  return FIRST_NAMED + 4 * index + (changedByCalls ? Named.global : Named.scriptGlobal);
}

export function isGlobalAlias(alias: number): boolean {
  return alias >= FIRST_NAMED && alias % 4 !== Named.field;
}

export function survivesCalls(alias: number): boolean {
  return alias === Alias.immutable || (alias >= FIRST_NAMED && alias % 4 === Named.scriptGlobal);
}

export function isLoad({ op }: Node): boolean {
  return op === ops.load || op === ops.load_element;
}

export function isStore({ op }: Node): boolean {
  return op === ops.store || op === ops.store_element;
}

export function runsUnknownCode({ op }: Node): boolean {
  return op === ops.call || op === ops.call_dynamic || op === ops.call_helper;
}
