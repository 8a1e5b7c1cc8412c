/**
 * The `run` command as one script, with V8's bytecode for it beside it. The build saves that bytecode after a run that
 * compiles, so neither start-up nor the JIT's first compile waits for V8's parser. Another Node.js does without it.
 */

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

export const RUN_SCRIPT = "run-script.js";

export interface RunScript {
  readonly script: Script;
  /** Runs the command on the arguments of this process. */
  start(load: NodeJS.Require): void;
}

export function cachePathIn(folder: string): string {
  return join(folder, `run-script-${process.version}-${process.platform}-${process.arch}.cache`);
}

export function loadRunScript(folder: string): RunScript {
  const filename = join(folder, RUN_SCRIPT);
  const cachePath = cachePathIn(folder);
  const cachedData = existsSync(cachePath) ? readFileSync(cachePath) : undefined;
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  return { script, start: (load) => script.runInThisContext()(load) };
}
