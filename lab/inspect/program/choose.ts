/** What `--method` means in a program, where a method may be compiled many times, in parts, or not at all. */

import { nameOf } from "../../../jit/tiering/unit.ts";
import type { Method } from "../../../vm/method.ts";
import type { RecordedFunction, Recording } from "../../record/record.ts";
import { weightOf } from "../../workload.ts";
import { noSuchFunction } from "../subject.ts";

/** Gives a method itself only if the run did not compile it. Where several fit, the one that ran the most wins. */
export function chooseMethod(
  file: string,
  recording: Recording,
  wanted: string | undefined,
): RecordedFunction | Method {
  const compiles = recording.functions
    .map((fn) => ({ fn, weight: weightOf(fn.graph) }))
    .sort((a, b) => b.weight - a.weight)
    .map(({ fn }) => fn);
  const methods = recording.engine.vm.program.methods.toSorted((a, b) => b.hotness - a.hotness);
  if (wanted === undefined) return compiles[0] ?? methods[0];
  const chosen =
    compiles.find(({ graph }) => graph.name === wanted) ??
    compiles.find(({ compile }) => answersTo(compile.method, wanted)) ??
    methods.find((method) => answersTo(method, wanted));
  if (chosen !== undefined) return chosen;
  throw noSuchFunction(file, wanted, [
    ...new Set([...compiles.map(({ graph }) => graph.name), ...methods.map(nameOf)]),
  ]);
}

/** `NAME@LINE` tells apart methods of one name, by any line on which one has code. */
function answersTo(method: Method, wanted: string): boolean {
  const name = nameOf(method);
  return wanted === name || method.source.code.some(({ line }) => wanted === `${name}@${line}`);
}
