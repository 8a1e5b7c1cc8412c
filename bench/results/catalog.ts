/** docs/allocators.md, from the registry. Its test keeps the file equal to this. */

import type { AllocationPass } from "../../jit/backend/passes/pass.ts";
import type { Allocator, OptionSpec } from "../../jit/regalloc/contract.ts";
import { bullets, code, page, paragraph, table } from "./markdown.ts";

export function catalog(allocators: readonly Allocator[], passes: readonly AllocationPass[]): string {
  return page([
    "# Allocators",
    paragraph(
      "These are the built-in register allocators. Choose one with `--allocator NAME`, and set its options with " +
        "`NAME:option=value:...`. The JIT's default is [`tree-scan`](tree-scan.md). All of them follow the same " +
        "[contract](allocator-contract.md), and [the results](results.md) compare them. The source file of each opens " +
        "with its method and with where it departs from its paper. `npm run catalog` generates this page.",
    ),
    table(
      [
        ["Allocator", "Idea"],
        ...allocators.map(({ name, description = "" }) => [`[${code(name)}](#${name})`, description]),
      ],
      2,
    ),
    paragraph(
      "Each time bound is for n instructions, v values and k registers. It leaves out the steps that the allocators " +
        "share: liveness analysis, and turning an assignment of registers into moves and spill code.",
    ),
    ...allocators.flatMap(entry),
    "## Passes",
    paragraph("`--passes a,b` adds these around any allocator. They run in this order."),
    bullets(
      passes.map(
        (pass) => `${code(pass.name)}, ${pass.stage} allocation, ${pass.description}. Source: ${pass.source}.`,
      ),
    ),
  ]);
}

function entry({ name, source, complexity, options = {} }: Allocator): string[] {
  const settings = Object.entries(options).map(
    ([option, spec]) => `${code(option)} (${valuesOf(spec)}): ${spec.description}.`,
  );
  return [
    `## ${name}`,
    source ? paragraph(`Source: ${source}.`) : "",
    complexity ? paragraph(`Time: ${complexity}.`) : "",
    bullets(settings),
  ];
}

function valuesOf({ default: byDefault, choices, least }: OptionSpec): string {
  const first = `${code(String(byDefault))} by default`;
  const others = choices?.filter((it) => it !== byDefault);
  if (others !== undefined) return `${first}; or ${others.map(code).join(", ")}`;
  return least === undefined ? first : `${first}; a whole number from ${least} up`;
}
