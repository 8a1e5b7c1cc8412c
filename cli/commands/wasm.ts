import { basename, join } from "node:path";
import type { Command } from "commander";
import type { Machine } from "../../jit/machine/machine.ts";
import { limitRegisters, machineNamed } from "../../jit/machine/machines.ts";
import type { Allocator } from "../../jit/regalloc/contract.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import type { Note } from "../../lab/compare/results.ts";
import type { Imports, NativeInstance } from "../../lab/native/instance.ts";
import type { WasiFlags } from "../../lab/native/wasi.ts";
import { describeNote, mergeNotes } from "../../lab/notes.ts";
import type { ModuleCounts } from "../../lab/wasm/lift.ts";
import { loadModule } from "../../lab/wasm/load.ts";
import { describeUnsupported, type GuestModule, readModule } from "../../lab/wasm/module.ts";
import { type Rewritten, rewriteModule } from "../../lab/wasm/rewrite.ts";
import { DEFAULT_ALLOCATOR, oneOf } from "../../runtime/choices.ts";
import { writeOutput } from "../../runtime/node/files.ts";
import { declareOutput } from "../../runtime/node/input-guard.ts";
import { jitAllocators, loadAllocator } from "../../runtime/node/load-allocator.ts";
import { isAddressSpaceError } from "../../vm/address-space.ts";
import { tuneEngineForCompiling, tuneEngineForShortLoops } from "../engine-flags.ts";
import { ExitStatus } from "../exit-status.ts";
import { parseInput } from "../input.ts";
import { addCommonOptions, type CommonOptions, repeatable } from "../options.ts";
import { writeStderr } from "../output.ts";

const NOTES_SHOWN = 10;

export function define(command: Command): void {
  const subcommand = command
    .command("rewrite")
    .summary("send every function through the back end and write equivalent modules")
    .description(`Send every function through the back end. The allocator "auto" means ${DEFAULT_ALLOCATOR} here.`)
    .argument("<files...>", ".wasm or .wat files, or - for standard input")
    .requiredOption("--out-dir <folder>", "where the modules go, under the same names; .wat becomes .wasm");
  addCommonOptions(subcommand, "allocator", "passes", "registers", "profile", "verify", "stats").action(rewrite);

  const runner = command
    .command("run")
    .usage("[options] <file> [-- args...]")
    .summary("compile a WASI command with the back end and run it")
    .description(
      "Run a WASI command as machine code, which has no sandbox. It gets no files or variables unless named.",
    )
    .argument("<file>", "a .wasm or .wat file")
    .argument("[args...]", "the command's own arguments")
    .option("--target <target>", "native (default), or wasm to run it in V8", oneOf("target", ["native", "wasm"]))
    .option("--dir <folder>", "let it use this folder; HOST::GUEST gives it another name; repeatable", repeatable)
    .option("--env <variable>", "NAME=VALUE, or NAME to pass on its value; repeatable", repeatable);
  addCommonOptions(runner, "allocator", "passes", "registers", "profile", "verify").action(run);
}

async function loadSettings({ allocator, passes: names = [], verify }: CommonOptions) {
  const chosen = await loadAllocator(allocator);
  const passes = names.length === 0 ? [] : (await import("../../jit/backend/passes/passes.ts")).passesNamed(names);
  return { ...chosen, passes, verify: verify || chosen.isUsers };
}

function tuneEngine(allocator: Allocator): void {
  tuneEngineForCompiling();
  if (jitAllocators.includes(allocator)) tuneEngineForShortLoops();
}

function wasmMachine(registers: number | undefined): Machine {
  return registers === undefined ? machineNamed("wasm") : limitRegisters(machineNamed("wasm"), registers);
}

async function run(file: string, args: string[], options: CommonOptions & WasiFlags): Promise<void> {
  const { compileModule } = await import("../../lab/native/compile.ts");
  const { instantiateImage } = await import("../../lab/native/instance.ts");
  const { runWasiCommand, wasiAccess } = await import("../../lab/native/wasi.ts");
  const { system } = await import("../../targets/native/system.ts");
  const { registers, target = "native" } = options;
  const access = wasiAccess(options);
  if (target === "native") system();
  const module = await parseInput(file, ({ bytes, name }) => loadModule(bytes, name));
  const settings = { ...(await loadSettings(options)), counts: (await profileReader(options.profile))(module) };
  tuneEngine(settings.allocator);
  const compiled =
    target === "native"
      ? compileModule(readModule(module.bytes, module.file), { ...settings, registers })
      : rewriteModule(module, { ...settings, machine: wasmMachine(registers) });
  const notes = compiled.notes.map((note) => ({ ...note, file: module.file }));
  writeStderr(describeNotes(settings.allocator.name, notes));
  if ("bytes" in compiled) writeStderr(describeLosses(module, { dropped: [] }));

  const instantiate = (imports: Imports): NativeInstance =>
    "bytes" in compiled
      ? new WebAssembly.Instance(new WebAssembly.Module(compiled.bytes), imports as WebAssembly.Imports)
      : instantiateImage(compiled, imports);
  try {
    process.exitCode = await runWasiCommand(instantiate, { file: module.file, args, ...access });
  } catch (error) {
    const isTrap = error instanceof WebAssembly.RuntimeError || error instanceof RangeError;
    if (!isTrap || isAddressSpaceError(error)) throw error;
    writeStderr(`error: ${module.file} trapped: ${error.message}\n`);
    process.exitCode = ExitStatus.runtimeError;
  }
}

async function rewrite(files: string[], options: CommonOptions & { outDir: string }): Promise<void> {
  const { registers, stats } = options;
  const chosen = await loadSettings(options);
  const countsOf = await profileReader(options.profile);
  const settings = { ...chosen, machine: wasmMachine(registers), measure: stats };

  tuneEngine(settings.allocator);

  // Nothing is written until every module has been rewritten.
  const outputs = new Map<string, Uint8Array>();
  const notes: ModuleNote[] = [];
  for (const file of files) {
    const module = await parseInput(file, ({ bytes, name }) => loadModule(bytes, name));
    const path = join(options.outDir, outputName(file));
    if (outputs.has(path)) throw new OptionError(`${module.file} and an earlier file would both be written to ${path}`);
    const counts = countsOf(module);
    const result = rewriteModule(module, { ...settings, counts });
    outputs.set(path, result.bytes);
    for (const note of result.notes) notes.push({ ...note, file: module.file });
    writeStderr(describeLosses(module, result));
    if (stats) writeStderr(describeStats(module, chosen.allocator.name, counts !== undefined, result));
  }
  writeStderr(describeNotes(chosen.allocator.name, notes));
  for (const path of outputs.keys()) declareOutput(path);
  for (const [path, bytes] of outputs) writeOutput(path, bytes);
}

function outputName(file: string): string {
  if (file === "-") return "stdin.wasm";
  return basename(file).replace(/\.was?t$/i, ".wasm");
}

async function profileReader(path: string | undefined): Promise<(module: GuestModule) => ModuleCounts | undefined> {
  if (path === undefined) return () => undefined;
  const { countsFor, parseProfile } = await import("../../lab/wasm/profile-file.ts");
  const profile = await parseInput(path, ({ bytes, name }) => parseProfile(bytes, name));
  return (module) => {
    const counts = countsFor(profile, module);
    if (counts === undefined) writeStderr(`${module.file}: not in ${profile.file}, so its frequencies are estimated\n`);
    return counts;
  };
}

function describeLosses(module: GuestModule, { dropped }: Pick<Rewritten, "dropped">): string {
  const unsupported = describeUnsupported(module, "copied unchanged");
  const lines: string[] = [];
  if (unsupported !== undefined) lines.push(unsupported);
  if (dropped.length > 0) lines.push(`dropped what refers to the old code: ${dropped.join(", ")}`);
  return lines.map((line) => `${module.file}: ${line}\n`).join("");
}

type ModuleNote = Note & { readonly file: string };

/** A note that several modules got is told once, under the first. */
function describeNotes(allocator: string, all: readonly ModuleNote[]): string {
  const notes = mergeNotes(all);
  const lines = notes.slice(0, NOTES_SHOWN).map((note) => `${note.file}: ${allocator}, ${describeNote(note)}\n`);
  if (notes.length > NOTES_SHOWN) lines.push(`${allocator} left ${notes.length - NOTES_SHOWN} more notes\n`);
  return lines.join("");
}

function describeStats(module: GuestModule, allocator: string, profiled: boolean, result: Rewritten): string {
  const number = (value: number): string => Math.round(value).toLocaleString("en-US");
  const list = (figures: object): string =>
    Object.entries(figures)
      .map(([name, value]) => `${name} ${number(value)}`)
      .join(", ");
  return `${module.file}, with ${allocator}
  code:    ${list({ functions: module.functions.length, instructions: result.instructions })}
  bytes:   ${list({ before: module.bytes.length, after: result.bytes.length })}
  ms:      ${list(result.milliseconds)}
  traffic: ${list(result.traffic ?? {})} (${profiled ? "counted by the profile" : "estimated from loop depth"})
`;
}
