/**
 * Globals. One that no loaded instruction can still write is a constant, with no guard; loading more code, or a host
 * native, discards what relied on that. A global once defined stays so.
 */

import type { Global } from "../../vm/globals.ts";
import { Special } from "../../vm/heap/values.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias, globalAlias } from "../values/alias.ts";
import { specialConstant } from "../values/kinds.ts";
import type { Builder } from "./builder.ts";

function aliasOf({ vm }: Builder, global: Global): number {
  return globalAlias(global.index, global.writtenByFunctions || vm.hasHostNatives);
}

export function getGlobal(b: Builder, global: Global): Node {
  const { memory, hasHostNatives } = b.vm;
  const { address } = global;
  const isDefined = !memory.isSpecial(address, Special.undefined);
  if (isDefined && global.pendingWriters === 0 && !hasHostNatives) {
    return (
      b.constantAt(address) ?? b.boxObject(b.load("pointer", b.absolute, address, Alias.immutable), memory.tag(address))
    );
  }
  const value = b.load("tagged", b.absolute, address, aliasOf(b, global));
  if (!isDefined) b.guardNot(b.emit(ops.i64_eq, [value, specialConstant(b.graph, Special.undefined)]), Reason.type);
  return value;
}

export function defineGlobal(b: Builder, global: Global, value: Node): void {
  b.store(b.absolute, global.address, aliasOf(b, global), value);
  if (b.scope.method.runsOnce?.[b.scope.pc]) b.callHelper("retireWriter", [], global.index);
}

export function setGlobal(b: Builder, global: Global, value: Node): void {
  getGlobal(b, global);
  defineGlobal(b, global, value);
}
