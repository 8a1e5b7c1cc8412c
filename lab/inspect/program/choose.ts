/** What `--method` means in a program, where a method may be compiled many times, in parts, or not at all. */

import { type Method, nameOf } from "../../../vm/method.ts";
import { groupBy } from "../../aggregate.ts";
import type { RecordedFunction, Recording } from "../../record/record.ts";
import { hottestFirst } from "../../workload.ts";

/** Gives a method itself only if the run did not compile it. Where several fit, the one that ran the most wins. */
export function findMethod(recording: Recording, wanted: string | undefined): RecordedFunction | Method | undefined {
  const compiles = hottestFirst(recording.functions);
  const methods = recording.engine.vm.program.methods.toSorted((a, b) => b.hotness - a.hotness);
  if (wanted === undefined) return compiles[0] ?? methods[0];
  return (
    compiles.find(({ graph }) => graph.name === wanted) ??
    compiles.find(({ compile }) => answersTo(compile.method, wanted)) ??
    methods.find((method) => answersTo(method, wanted))
  );
}

/** A name for each compile, the hottest first, and then one for each method that the run did not compile. */
export function functionNames({ functions, engine }: Recording): string[] {
  const { methods } = engine.vm.program;
  const compiled = new Set(functions.map(({ compile }) => compile.method));
  const others = groupBy(methods, nameOf).flatMap((namesakes) =>
    namesakes
      .filter((method) => !compiled.has(method))
      .map((method) => nameOf(method) + (namesakes.length > 1 ? `@${method.lineAt(0)}` : "")),
  );
  return [...new Set([...hottestFirst(functions).map(({ graph }) => graph.name), ...others])];
}

/** `NAME@LINE` tells apart methods of one name, by any line on which one has code. */
function answersTo(method: Method, wanted: string): boolean {
  const name = nameOf(method);
  return wanted === name || method.source.code.some(({ line }) => wanted === `${name}@${line}`);
}
