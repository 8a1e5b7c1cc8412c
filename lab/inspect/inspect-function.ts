/** Takes one function through the back end, with one allocator or several. This also runs in the playground. */

import { runPassesBefore } from "../../jit/backend/backend.ts";
import type { AllocationPass } from "../../jit/backend/passes/pass.ts";
import { prepareGraph } from "../../jit/backend/select/prepare.ts";
import { copyGraph } from "../../jit/ir/copy.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import type { TargetName } from "../../runtime/choices.ts";
import type { AllocatorEntry } from "../compare/allocator-entries.ts";
import { labelOf } from "../compare/summary.ts";
import { sizeOf } from "../workload.ts";
import { allocateAndCheck } from "./checked-allocation.ts";
import { type Catalog, type InspectedFunction, printStage } from "./inspected-function.ts";
import type { AllocationView, Inspection, Interference, Stage } from "./inspection.ts";
import { guardsOf, interferenceOf, viewAllocation } from "./views.ts";

const NO_MODULE = "an .ir file does not declare the module that its code would be part of";
const ENCODINGS = { wasm: "WebAssembly text", native: "machine code" };

export interface InspectionSettings {
  readonly file: string;
  readonly target: TargetName;
  readonly machine: Machine;
  readonly entries: readonly AllocatorEntry[];
  readonly passes: readonly AllocationPass[];
}

export function describeMachine({ name, classes }: Machine): string {
  return `${name} with ${classes.map(({ name, registers }) => `${registers.length} ${name}`).join(", ")} registers`;
}

/** The name of the smallest function that one of the allocators gets wrong. */
export function findWrongFunction(
  catalog: Catalog,
  { machine, entries, passes }: Pick<InspectionSettings, "machine" | "entries" | "passes">,
): string | undefined {
  if (entries.length === 0) return undefined;
  const graphs = catalog.functions().map(({ graph }) => graph);
  // Selection splits edges in place, and the first stage must show the graph without that.
  return graphs
    .sort((a, b) => sizeOf(a) - sizeOf(b))
    .find((graph) =>
      entries.some((entry) => allocateAndCheck(copyGraph(graph), { ...entry, machine, passes }).errors.length > 0),
    )?.name;
}

export async function inspectFunction(inspected: InspectedFunction, settings: InspectionSettings): Promise<Inspection> {
  const { file, target, machine, entries, passes } = settings;
  const allocations: AllocationView[] = [];
  let interference: Interference | undefined;
  for (const entry of entries) {
    const checked = allocateAndCheck(inspected.graph, { ...entry, machine, passes });
    const label = labelOf({ allocator: entry.label, passes: passes.map(({ name }) => name) });
    const isRight = checked.errors.length === 0;
    const wat = isRight && target === "wasm" ? await inspected.printWat?.(checked) : undefined;
    const machineCode = isRight && target === "native" ? inspected.printMachineCode?.(checked) : undefined;
    allocations.push({ ...viewAllocation(label, checked, inspected), wat, machineCode });
    interference ??= interferenceOf(checked.fn);
  }
  const whyNot = target === "wasm" ? inspected.whyNoWat : inspected.printMachineCode === undefined && NO_MODULE;
  const missing = target !== "sim" && whyNot ? [`no ${ENCODINGS[target]}, because ${whyNot}`] : [];
  return {
    file,
    method: inspected.graph.name,
    facts: [describeMachine(machine), ...inspected.facts, ...missing],
    origins: inspected.origins,
    originOf: inspected.originOf,
    baseline: await inspected.printBaseline?.(),
    stages: [...inspected.stages, ...backEndStages(inspected, settings)],
    guards: guardsOf(inspected),
    allocations,
    interference,
  };
}

function backEndStages({ graph }: InspectedFunction, { machine, passes }: InspectionSettings): Stage[] {
  const stages: Stage[] = [];
  let current = graph;
  for (const pass of passes.filter(({ stage }) => stage === "before")) {
    current = runPassesBefore(current, { machine, passes: [pass] });
    stages.push({ name: pass.name, text: printStage(current) });
  }
  // This numbers the blocks as the assembly shows them.
  prepareGraph(current);
  return [...stages, { name: "split-edges", text: printStage(current) }];
}
