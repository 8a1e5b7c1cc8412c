/** The function under inspection, up to the point where the back end takes it. */

import type { Graph, Node } from "../../jit/ir/graph.ts";
import type { AllocatedFunction } from "../../jit/regalloc/allocated.ts";
import { OptionError } from "../../jit/regalloc/option-error.ts";
import { type WorkloadFunction, weightOf } from "../compare/workload.ts";
import type { Inspection } from "./inspection.ts";

export interface Subject extends WorkloadFunction, Pick<Inspection, "facts" | "origins" | "originOf" | "stages"> {
  /** By the number of an exit, what the front end knows of it. */
  readonly describeExit?: (exit: number) => Pick<Inspection["guards"][number], "reason" | "frames"> | undefined;
  /** Absent if the function has no module to stand in. */
  readonly printWat?: (allocated: AllocatedFunction) => Promise<string>;
}

const NAMES_SHOWN = 12;

export function originsOf({ blocks }: Graph, marksOf: (node: Node) => string[]): Inspection["originOf"] {
  const values = blocks.flatMap(({ phis, nodes }) => [...phis, ...nodes]).filter(({ type }) => type !== "void");
  return Object.fromEntries(values.map((node) => [`v${node.id}`, marksOf(node)]));
}

/** The one of that name, or else the one that runs the most. */
export function choose<Item extends WorkloadFunction>(file: string, items: readonly Item[], name?: string): Item {
  const ranked = items.map((item) => ({ item, weight: weightOf(item.graph) })).sort((a, b) => b.weight - a.weight);
  const chosen = ranked.find(({ item }) => name === undefined || item.graph.name === name);
  if (chosen !== undefined) return chosen.item;
  if (name === undefined || items.length === 0) throw new OptionError(`${file} has no function to inspect`);
  const known = ranked.map(({ item }) => item.graph.name);
  const more = known.length > NAMES_SHOWN ? ` and ${known.length - NAMES_SHOWN} more` : "";
  const offer = `it has ${known.slice(0, NAMES_SHOWN).join(", ")}${more}`;
  throw new OptionError(`${file} has no function "${name}"; ${offer}`, { given: name, known });
}
