/** Resolves what `--machine` takes: a built-in name or a JSON file. */

import { existsSync } from "node:fs";
import type { Machine } from "../../jit/machine/machine.ts";
import { machineNamed, machineNames, parseMachine } from "../../jit/machine/machines.ts";
import { decodeFile } from "../../vm/text.ts";
import { readInput } from "./files.ts";

export function loadMachine(spec: string): Machine {
  const isFile = !machineNames.includes(spec) && (/\.json$|[/\\]/i.test(spec) || existsSync(spec));
  return isFile ? parseMachine(decodeFile(readInput(spec).bytes, spec), spec) : machineNamed(spec);
}
