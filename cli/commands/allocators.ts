import type { Command } from "commander";
import type { Allocator } from "../../jit/regalloc/contract.ts";
import { allocators } from "../../jit/regalloc/registry.ts";
import { writeStdout } from "../output.ts";

export function define(command: Command): void {
  command.option("--json", "print an array of objects").action(({ json }: { json?: boolean }) => {
    const rows = allocators.map(entryOf);
    writeStdout(json ? `${JSON.stringify(rows, undefined, 2)}\n` : allocators.map(describe).join("\n"));
  });
}

function entryOf({ name, description, source, options = {} }: Allocator): object {
  return { name, description, source, options };
}

function describe({ name, description, source, options = {} }: Allocator): string {
  const settings = Object.entries(options).map(([option, spec]) => {
    const choices = spec.choices === undefined ? "" : ` (${spec.choices.join(", ")})`;
    return `:${option}=${spec.default}${choices}  ${spec.description}`;
  });
  const lines = [description, source && `Source: ${source}`, ...settings].filter(Boolean);
  return `${[name, ...lines].join("\n  ")}\n`;
}
