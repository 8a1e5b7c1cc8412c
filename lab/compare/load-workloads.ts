/** Turns the files that a user names into workloads. */

import { basename } from "node:path";
import { OptionError } from "../../jit/regalloc/option-error.ts";
import { type InputFile, readInput } from "../files.ts";
import { type Profile, parseProfile } from "../wasm/profile-file.ts";
import { irWorkload, kindOf, moduleWorkload, type Workload } from "./workload.ts";

/** Each is named by its file's last part, unless two would then be alike. */
export function readInputs(files: readonly string[]): InputFile[] {
  return [...new Set(files)].map(readInput);
}

export function shortName({ name }: InputFile, all: readonly InputFile[]): string {
  const short = basename(name);
  return all.some((other) => other.name !== name && basename(other.name) === short) ? name : short;
}

export function readProfile(path: string | undefined): Profile | undefined {
  if (path === undefined) return undefined;
  const { bytes, name } = readInput(path);
  return parseProfile(bytes, name);
}

export async function loadWorkload(input: InputFile, profile: Profile | undefined): Promise<Workload> {
  const kind = kindOf(input);
  if (kind === "program") throw new OptionError(`${input.name}: compare takes .wasm, .wat and .ir files`);
  return kind === "ir" ? irWorkload(input) : moduleWorkload(input, profile);
}
