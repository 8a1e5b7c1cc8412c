/** Runs a WASI command through `node:wasi`, with this process's standard streams. */

import { opendirSync } from "node:fs";
import { FileError } from "../../runtime/node/files.ts";
import { CompileError } from "../../vm/errors.ts";
import type { Imports, NativeInstance } from "./instance.ts";

export interface WasiSettings {
  /** What messages call the module, and the command's first argument. */
  readonly file: string;
  readonly args: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** By the name that the command sees, the folders that it may use. */
  readonly preopens?: Readonly<Record<string, string>>;
}

export interface WasiFlags {
  /** `FOLDER`, or `HOST::GUEST`. */
  readonly dir?: readonly string[];
  /** `NAME=VALUE`, or `NAME` for a variable of this process. */
  readonly env?: readonly string[];
}

/** Throws a `FileError` for a folder that cannot be opened. */
export function wasiAccess({ dir = [], env = [] }: WasiFlags): Pick<WasiSettings, "env" | "preopens"> {
  const folders = dir.map((text) => {
    const [host, guest = host] = text.split("::");
    try {
      opendirSync(host).closeSync();
    } catch (error) {
      throw new FileError("read", host, error);
    }
    return [guest, host];
  });
  const variables = env.map((text) => {
    const [name, ...value] = text.split("=");
    return [name, value.length > 0 ? value.join("=") : process.env[name]];
  });
  return { preopens: Object.fromEntries(folders), env: Object.fromEntries(variables) };
}

/** `node:wasi` warns that it is experimental, which would mix with the command's own standard error. */
async function loadWasi(): Promise<typeof import("node:wasi")> {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return await import("node:wasi");
  } finally {
    process.emitWarning = emitWarning;
  }
}

/** Gives the exit status. A trap is thrown. */
export async function runWasiCommand(
  instantiate: (imports: Imports) => NativeInstance,
  { file, args, env, preopens }: WasiSettings,
): Promise<number> {
  const refusal = (cause: string): CompileError =>
    new CompileError([{ text: `${file} is not a WASI command: ${cause}` }]);
  const { WASI } = await loadWasi();
  const wasi = new WASI({ version: "preview1", args: [file, ...args], env, preopens, returnOnExit: true });
  const missingModule = (name: string): object =>
    new Proxy({}, { get: (_, field) => raise(refusal(`it imports ${name}.${String(field)}`)) });
  const offered = wasi.getImportObject() as Imports;
  let instance: NativeInstance;
  try {
    instance = instantiate(new Proxy(offered, { get: (known, name: string) => known[name] ?? missingModule(name) }));
  } catch (error) {
    throw error instanceof WebAssembly.LinkError ? refusal(error.message) : error;
  }
  const { _start, _initialize, memory } = instance.exports;
  if (typeof _start !== "function") throw refusal("it exports no function _start");
  if (_initialize !== undefined) throw refusal("it exports _initialize, as a library does");
  if (!(memory instanceof WebAssembly.Memory)) throw refusal('it exports no memory named "memory"');
  return wasi.start(instance);
}

function raise(error: Error): never {
  throw error;
}
