/** The kernels in programs/ and the applications in programs/apps/, each at its full size and at smaller ones. */

import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { readInput } from "../runtime/node/files.ts";
import { decodeText } from "../vm/text.ts";

/**
 * In JavaScript, a program takes about 1 s at the full size. At the medium size, which is long enough to time many
 * times over, a kernel takes about 30 ms and an application 150 ms.
 */
export type ProgramSize = "full" | "medium" | "small";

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

/** The kernels, which are the default suite of the lab. */
export function bundledPrograms(): BundledProgram[] {
  return programsIn(join(packageRoot(), "programs"));
}

/** Larger programs with flat profiles, on which the time to reach optimized code matters. */
export function applicationPrograms(): BundledProgram[] {
  return programsIn(join(packageRoot(), "programs", "apps"));
}

/** In the order of their names. */
function programsIn(folder: string): BundledProgram[] {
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
      const value = new RegExp(`^(?://|;) ${size} size: (\\d+)$`, "m").exec(text)?.[1];
      if (value === undefined || !sizePatterns[format].test(text)) {
        throw new Error(`${path} must define 'size' and have a '${size} size: N' comment.`);
      }
      return text.replace(sizePatterns[format], value);
    },
    expected: (size) => readText(join(folder, size === "full" ? `${name}.expected` : `${name}.${size}.expected`)),
  };
}

function readText(path: string): string {
  return decodeText(readInput(path).bytes);
}

/** This file runs both from the source tree and from a bundle, at different depths. */
export function packageRoot(): string {
  const start = dirname(fileURLToPath(import.meta.url));
  for (let folder = start; ; folder = dirname(folder)) {
    if (existsSync(join(folder, "package.json")) && existsSync(join(folder, "programs"))) return folder;
    if (dirname(folder) === folder) throw new Error(`No folder above ${start} holds the bundled programs.`);
  }
}
