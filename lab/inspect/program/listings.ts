/** The source and the bytecode that a compile covers, inlined methods included, with the interpreter's profile. */

import { type Region, regionOf } from "../../../jit/lift/bytecode-flow.ts";
import type { CompileResult } from "../../../jit/tiering/compiler.ts";
import { instructionPrinter } from "../../../vm/bytecode/disassembler.ts";
import type { Position } from "../../../vm/interpreter/call-stack.ts";
import { type Method, nameOf } from "../../../vm/method.ts";
import type { Vm } from "../../../vm/vm.ts";
import type { Listing, OriginLine } from "../inspection.ts";
import { describeProfile } from "./profile-text.ts";

interface Part extends Region {
  readonly method: Method;
}

/** How far above its first instruction a function's heading is looked for. */
const HEADING_REACH = 8;

/** Those of the instruction's source line and of the instruction itself. */
export function marksOf({ method, pc }: Position): [string, string] {
  return [`line${method.lineAt(pc)}`, `pc${method.id}_${pc}`];
}

export function listingsOf(vm: Vm, { method, loop, origins }: CompileResult, source: string | undefined): Listing[] {
  const inlined = new Set(origins.flatMap((origin) => (origin.caller === undefined ? [] : origin.method)));
  // A method that is inlined in itself is listed once, and whole.
  const own = { method, ...regionOf(method, inlined.delete(method) ? undefined : loop) };
  const parts = [own, ...Array.from(inlined, (callee) => ({ method: callee, ...regionOf(callee, undefined) }))];
  const bytecode = { title: "Bytecode", lines: bytecodeLines(vm, parts) };
  return source === undefined ? [bytecode] : [{ title: "Source", lines: sourceLines(source, parts) }, bytecode];
}

function positionsOf({ method, start, end }: Part): Position[] {
  return Array.from({ length: end - start }, (_, offset) => ({ method, pc: start + offset }));
}

function bytecodeLines(vm: Vm, parts: readonly Part[]): OriginLine[] {
  const print = instructionPrinter(parts[0].method.module);
  return parts.flatMap((part, index) => [
    { label: "", text: `${nameOf(part.method)}${index > 0 ? " (inlined)" : ""}:` },
    ...positionsOf(part).map(({ method, pc }) => ({
      label: String(pc),
      text: print(method.source.code[pc]),
      mark: marksOf({ method, pc })[1],
      executions: method.profile.executions[pc],
      seen: describeProfile(vm, method, pc),
    })),
  ]);
}

function sourceLines(source: string, parts: readonly Part[]): OriginLine[] {
  const texts = source.replace(/\r?\n$/, "").split(/\r?\n/);
  const executions = new Map<number, number>();
  for (const part of parts) {
    const { first, last } = lineSpan(part, texts);
    for (let line = first; line <= last; line++) executions.set(line, executions.get(line) ?? 0);
  }
  for (const { method, pc } of parts.flatMap(positionsOf)) {
    const line = method.lineAt(pc);
    const most = executions.get(line);
    if (most !== undefined) executions.set(line, Math.max(most, method.profile.executions[pc]));
  }
  const numbers = [...executions.keys()].sort((a, b) => a - b);
  return numbers.flatMap((line, index) => [
    ...(index > 0 && numbers[index - 1] < line - 1 ? [{ label: "", text: "…" }] : []),
    { label: String(line), text: texts[line - 1], mark: `line${line}`, executions: executions.get(line) },
  ]);
}

function lineSpan(part: Part, texts: readonly string[]): { first: number; last: number } {
  const { method, start, end } = part;
  const lines = positionsOf(part).map(({ pc }) => method.lineAt(pc));
  const first = lines.reduce((least, line) => Math.min(least, line));
  const lastLine = lines.reduce((most, line) => Math.max(most, line));
  const last = Math.min(texts.length, lastLine);
  if (method.isScript || end - start < method.length) return { first, last };
  // The heading has no instruction of its own. A Lox name needs no escapes.
  const heading = new RegExp(`\\b${method.name}\\s*\\([\\w\\s,]*(\\)\\s*(\\{|$)|$)`);
  const above = texts.slice(Math.max(0, first - HEADING_REACH), first).reverse();
  const distance = above.findIndex((text) => heading.test(text));
  return { first: first - Math.max(0, distance), last };
}
