/** The example and benchmark programs in programs/, each at its full size and at a small one for quick runs. */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { decodeText } from "../vm/text.ts";

export type ProgramSize = "full" | "small";

export interface BundledProgram {
  readonly name: string;
  readonly format: "lox" | "sasm";
  source(size: ProgramSize): string;
  expected(size: ProgramSize): string;
}

const sizePatterns = {
  lox: /(?<=^var size = )\d+(?=;$)/m,
  sasm: /(?<=^ *constant )\d+(?=\n *define_global size$)/m,
};

/** In the order of their names. */
export function bundledPrograms(): BundledProgram[] {
  const folder = join(packageRoot(), "programs");
  return readdirSync(folder)
    .sort()
    .flatMap((file) => {
      const [name, format] = file.split(".");
      return format === "lox" || format === "sasm" ? [bundledProgram(folder, name, format)] : [];
    });
}

function bundledProgram(folder: string, name: string, format: BundledProgram["format"]): BundledProgram {
  const path = join(folder, `${name}.${format}`);
  return {
    name,
    format,
    source(size) {
      const text = readText(path);
      if (size === "full") return text;
      const smallSize = /^(?:\/\/|;) small size: (\d+)$/m.exec(text)?.[1];
      if (smallSize === undefined || !sizePatterns[format].test(text)) {
        throw new Error(`${path} must define 'size' and have a 'small size: N' comment.`);
      }
      return text.replace(sizePatterns[format], smallSize);
    },
    expected: (size) => readText(join(folder, size === "full" ? `${name}.expected` : `${name}.small.expected`)),
  };
}

function readText(path: string): string {
  return decodeText(readFileSync(path));
}

/** This file runs both from the source tree and from a bundle, at different depths. */
function packageRoot(): string {
  const start = dirname(fileURLToPath(import.meta.url));
  for (let folder = start; ; folder = dirname(folder)) {
    if (existsSync(join(folder, "package.json")) && existsSync(join(folder, "programs"))) return folder;
    if (dirname(folder) === folder) throw new Error(`No folder above ${start} holds the bundled programs.`);
  }
}
