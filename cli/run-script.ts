/**
 * The `run` command as a few scripts, each with V8's bytecode for it beside it. The build saves that bytecode after a
 * run that compiles, so neither start-up nor the JIT's first compile waits for V8's parser. Another Node.js does without
 * it. A script is loaded when one of its chunks is first needed: a short run reads neither the JIT nor the option parser.
 */

import { readFileSync } from "node:fs";
import { sep } from "node:path";
import { Script } from "node:vm";

/** The script that holds the entry, and the entry's name in it. */
export const ENTRY = "start";

/** Gives a chunk's exports. */
type LoadChunk = (script: string, chunk: string) => object;
/** A script's value: for each of its chunks, a function that evaluates it. */
type Chunks = Record<string, (require: NodeJS.Require, loadChunk: LoadChunk) => object>;

export function scriptPath(folder: string, name: string): string {
  return `${folder}${sep}run-${name}.js`;
}

export function cachePath(folder: string, name: string): string {
  return `${folder}${sep}run-${name}-${process.version}-${process.platform}-${process.arch}.cache`;
}

/**
 * The files that were read, kept alive on purpose. Freeing a block this large raises glibc's trim threshold, and each of
 * V8's threads then keeps about 2 MB of free memory instead of returning it to the system.
 */
const keptBuffers: (Buffer | undefined)[] = [];

export function loadScript(folder: string, name: string): Script {
  let cachedData: Buffer | undefined;
  try {
    cachedData = readFileSync(cachePath(folder, name));
  } catch {
    // Another version of Node.js built the package.
  }
  const filename = scriptPath(folder, name);
  const text = readFileSync(filename);
  keptBuffers.push(text, cachedData);
  // The build has escaped all but ASCII, so the text needs no decoding.
  return new Script(text.toString("latin1"), { filename, cachedData });
}

/** Runs the command on the arguments of this process. */
export function startRun(require: NodeJS.Require, scriptNamed: (name: string) => Script): void {
  const scripts = new Map<string, Chunks>();
  const evaluated = new Map<string, object>();
  const loadChunk: LoadChunk = (script, chunk) => {
    const chunks: Chunks = scripts.get(script) ?? scriptNamed(script).runInThisContext();
    scripts.set(script, chunks);
    const exports = evaluated.get(chunk) ?? chunks[chunk](require, loadChunk);
    evaluated.set(chunk, exports);
    return exports;
  };
  loadChunk(ENTRY, ENTRY);
}
