/** The Node.js application that exercises a WebAssembly module: a user's command, or our runner of WASI commands. */

import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { OptionError } from "../../jit/support/option-error.ts";
import { errorCode } from "../../runtime/node/files.ts";
import { preloadFlags } from "../scripts.ts";
import { type Profile, parseProfile } from "../wasm/profile-file.ts";
import type { RunSettings } from "./build.ts";
import type { Output } from "./reference.ts";
import { RunFailure } from "./turns.ts";

const ERROR_LINES_SHOWN = 8;

/** The status of our runner if the command traps or cannot be started. WASI itself allows only 0 to 125. */
export const NOT_RUNNABLE = 126;

/** A folder for the files that the processes exchange. */
export class Scratch {
  private folder: string | undefined;
  private count = 0;

  newPath(): string {
    this.folder ??= mkdtempSync(join(tmpdir(), "spillway-measure-"));
    return join(this.folder, String(this.count++));
  }

  write(contents: Uint8Array): string {
    const path = this.newPath();
    writeFileSync(path, contents);
    return path;
  }

  remove(): void {
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
  }
}

export class Application {
  constructor(
    /** What messages call it. */
    readonly name: string,
    /** A line for the shell, or the arguments of Node.js. */
    private readonly command: string | readonly string[],
    readonly settings: RunSettings & { readonly scratch: Scratch },
  ) {}

  /** `flags` reach every Node.js process that it starts. Throws a `RunFailure` unless it ends by itself. */
  run(flags: readonly string[] = [], variables: NodeJS.ProcessEnv = {}): Output {
    const { command } = this;
    const { input, timeoutMs } = this.settings;
    const env = { ...process.env, ...variables, NODE_OPTIONS: [process.env.NODE_OPTIONS ?? "", ...flags].join(" ") };
    const options = { env, input, encoding: "utf8", timeout: Math.ceil(timeoutMs), maxBuffer: Infinity } as const;
    const { status, signal, error, stdout, stderr } =
      typeof command === "string"
        ? spawnSync(command, { ...options, shell: true })
        : spawnSync(process.execPath, command, options);
    if (errorCode(error) === "ETIMEDOUT")
      throw new RunFailure("timeout", `${this.name} was stopped after ${timeoutMs / 1000} s`);
    if (status === null) throw new RunFailure("crashed", `${this.name} ended with ${signal ?? error?.message}`);
    return { text: stdout, status, errors: stderr.trimEnd().split("\n").slice(-ERROR_LINES_SHOWN).join("\n") };
  }

  /** On V8. If the user's own command fails there, nothing can be measured. */
  runReference(flags?: readonly string[], variables?: NodeJS.ProcessEnv): Output {
    try {
      const output = this.run(flags, variables);
      if (output.status === 0 || (typeof this.command !== "string" && output.status !== NOT_RUNNABLE)) return output;
      throw new RunFailure("crashed", `${this.name} failed with status ${output.status}:\n${output.errors}`);
    } catch (error) {
      throw error instanceof RunFailure ? new OptionError(error.message) : error;
    }
  }

  profile(): Profile {
    const path = this.settings.scratch.newPath();
    this.runReference(preloadFlags("profile"), { SPILLWAY_PROFILE: path, SPILLWAY_PROFILE_RUN: undefined });
    const file = `the profile of ${this.name}`;
    return existsSync(path) ? parseProfile(readFileSync(path), file) : { file, modules: new Map() };
  }
}
