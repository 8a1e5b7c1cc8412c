/** The function under inspection, up to the point where the back end takes it. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import type { Graph, Node } from "../../jit/ir/graph.ts";
import { printGraph } from "../../jit/ir/print.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { hottestFirst, type WorkloadFunction } from "../workload.ts";
import type { Guard, Inspection } from "./inspection.ts";

export interface InspectedFunction
  extends WorkloadFunction,
    Pick<Inspection, "facts" | "origins" | "originOf" | "stages"> {
  /** What the front end knows of the exit of this number, given the names of the values that it writes out. */
  readonly describeExit?: (exit: number, values: readonly string[]) => Pick<Guard, "reason" | "frames">;
  /** Absent if the function has no module to stand in. */
  readonly printWat?: (allocated: AllocatedFunction) => Promise<string>;
  readonly whyNoWat?: string;
  /** Absent for a function of an `.ir` file. */
  readonly printMachineCode?: (allocated: AllocatedFunction) => string;
  /** For a method of a program, its baseline code as WebAssembly text. */
  readonly printBaseline?: () => Promise<string | undefined>;
}

/** The functions of one file. */
export interface Catalog {
  /** In any order. Of a program, these are the functions that its run compiled. */
  functions(): readonly WorkloadFunction[];
  /** Of a program, all that `load` takes, the hottest first. */
  readonly names?: readonly string[];
  /** By default, the one that runs the most. */
  load(name: string | undefined): Promise<InspectedFunction>;
}

const NAMES_SHOWN = 12;

export function valuesOf({ blocks }: Graph): Node[] {
  return blocks.flatMap(({ phis, nodes }) => [...phis, ...nodes]).filter(({ type }) => type !== "void");
}

/** The one of that name, or else the one that runs the most. */
export function choose<Item extends WorkloadFunction>(file: string, items: readonly Item[], name?: string): Item {
  const ranked = hottestFirst(items);
  const chosen = ranked.find(({ graph }) => name === undefined || graph.name === name);
  if (chosen !== undefined) return chosen;
  if (name === undefined || items.length === 0) throw new OptionError(`${file} has no function to inspect`);
  const known = ranked.map(({ graph }) => graph.name);
  throw noSuchFunction(file, name, known);
}

export function noSuchFunction(file: string, name: string, known: readonly string[]): OptionError {
  const more = known.length > NAMES_SHOWN ? ` and ${known.length - NAMES_SHOWN} more` : "";
  const offer = `it has ${known.slice(0, NAMES_SHOWN).join(", ")}${more}`;
  return new OptionError(`${file} has no function "${name}"; ${offer}`, { given: name, known });
}

/** For reading, so frequencies lose their long fractions. */
export function printStage(graph: Graph): string {
  return printGraph(graph).replace(/(?<=^b\d+: frequency=)\d+\.\S+/gm, (digits) =>
    String(Number(Number(digits).toPrecision(4))),
  );
}
