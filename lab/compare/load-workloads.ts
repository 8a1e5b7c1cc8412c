/** Turns the files that a user names into workloads. */

import { basename } from "node:path";
import { OptionError } from "../../jit/regalloc/option-error.ts";
import { type InputFile, readInput } from "../files.ts";
import { type Profile, parseProfile } from "../wasm/profile-file.ts";
import type { CompareOptions } from "./compare.ts";
import { irWorkload, kindOf, moduleWorkload, type Workload } from "./workload.ts";

/** A file's last part, unless another's is the same. */
function shortName({ name }: InputFile, all: readonly InputFile[]): string {
  const short = basename(name);
  return all.some((other) => other.name !== name && basename(other.name) === short) ? name : short;
}

export function readProfile(path: string | undefined): Profile | undefined {
  if (path === undefined) return undefined;
  const { bytes, name } = readInput(path);
  return parseProfile(bytes, name);
}

async function loadWorkload(input: InputFile, profile: Profile | undefined): Promise<Workload> {
  const kind = kindOf(input);
  if (kind === "program") throw new OptionError(`${input.name}: compare takes .wasm, .wat and .ir files`);
  return kind === "ir" ? irWorkload(input) : moduleWorkload(input, profile);
}

export async function loadWorkloads(files: readonly string[], options: CompareOptions): Promise<Workload[]> {
  const profile = readProfile(options.profile);
  const inputs = [...new Set(files)].map(readInput);
  const workloads: Workload[] = [];
  for (const input of inputs) {
    options.onProgress?.({ done: 0, doing: `reading ${input.name}` });
    const workload = await loadWorkload(input, profile);
    if (profile !== undefined && workload.estimated) {
      options.onWarning?.(`${input.name}: not in ${profile.file}, so its frequencies are estimated`);
    }
    workloads.push({ ...workload, name: shortName(input, inputs) });
  }
  return workloads;
}
