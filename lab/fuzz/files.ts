/** Cases on disk. The name tells the format, and the command line the setup. */

import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { OptionError } from "../../jit/support/option-error.ts";
import { readInput, writeOutput } from "../../runtime/node/files.ts";
import { type Case, FORMATS } from "./case.ts";
import type { Setup } from "./setup.ts";

/** Gives the path. It is named after its content, so no other case is overwritten. */
export function saveCase({ format, bytes }: Case, folder: string): string {
  const path = join(folder, `fuzz-${createHash("sha256").update(bytes).digest("hex").slice(0, 8)}.${format}`);
  if (!existsSync(path) || Buffer.compare(readFileSync(path), bytes) !== 0) writeOutput(path, bytes);
  return path;
}

export function loadCase(path: string, setup: Setup): Case {
  const format = FORMATS.find((extension) => path.toLowerCase().endsWith(`.${extension}`));
  if (format === undefined) throw new OptionError(`${path}: the name of a case must end in .${FORMATS.join(", .")}`);
  return { format, bytes: readInput(path).bytes, setup };
}
