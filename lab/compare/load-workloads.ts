/** Turns the files that a user names into workloads. */

import { basename } from "node:path";
import { type InputFile, readInput } from "../../runtime/node/files.ts";
import { type BundledProgram, bundledPrograms } from "../programs.ts";
import { type Profile, parseProfile } from "../wasm/profile-file.ts";
import { irWorkload, kindOf, moduleWorkload, type Workload, type WorkloadFile } from "../workload.ts";
import type { CompareOptions } from "./options.ts";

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

/** Without files, the bundled programs. Their small size is recorded, but is too short to time. */
export function readInputs(files: readonly string[]): WorkloadFile[] {
  if (files.length > 0) return [...new Set(files)].map(readInput);
  return bundledPrograms().map(bundledInput);
}

export function bundledInput({ name, format, source }: BundledProgram): WorkloadFile {
  return {
    name: `${name}.${format}`,
    extension: `.${format}`,
    bytes: new TextEncoder().encode(source("small")),
    timedBytes: new TextEncoder().encode(source("medium")),
  };
}

async function loadWorkload(
  input: WorkloadFile,
  profile: Profile | undefined,
  options: CompareOptions,
): Promise<Workload> {
  const kind = kindOf(input);
  if (kind === "program") return (await import("./program-workload.ts")).programWorkload(input, options);
  return kind === "ir" ? irWorkload(input) : moduleWorkload(input, profile);
}

export async function loadWorkloads(inputs: readonly WorkloadFile[], options: CompareOptions): Promise<Workload[]> {
  const profile = readProfile(options.profile);
  const workloads: Workload[] = [];
  for (const input of inputs) {
    options.onProgress?.({ done: 0, doing: `${kindOf(input) === "program" ? "running" : "reading"} ${input.name}` });
    const workload = await loadWorkload(input, profile, options);
    if (profile !== undefined && workload.estimated && options.command === undefined) {
      options.onWarning?.(`${input.name}: not in ${profile.file}, so its frequencies are estimated`);
    }
    if (workload.functions.length === 0 && kindOf(input) !== "program")
      options.onWarning?.(`${input.name}: it has no functions`);
    for (const remark of workload.remarks ?? []) options.onWarning?.(`${input.name}: ${remark}`);
    workloads.push({ ...workload, name: shortName(input, inputs) });
  }
  return workloads;
}
