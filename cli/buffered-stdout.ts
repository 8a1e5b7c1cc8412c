/**
 * A program's standard output, which reaches its reader within a fraction of a second whatever the program does next.
 *
 * A system call for each line is too slow for a program that prints much. But no timer fires on this thread while a
 * compiled loop runs, so an ordinary buffer could hold its lines for ever. Text is therefore written at once until that
 * has cost about as much as starting a thread. From then on it goes into a shared buffer, which this thread writes
 * when it is full, and a second thread writes at short intervals.
 */

import { writeStdout } from "./output.ts";
import { restoreFlags } from "./run-tuning.ts";

const BUFFER_BYTES = 1 << 16;
const FLUSH_INTERVAL_MS = 50;
/** The second thread is started when this many writes have come at more than one a millisecond. */
const DIRECT_WRITES = 2000;
/** For shorter text, a loop is faster than a call of Node.js's encoder. */
const SHORT_TEXT = 24;
const LINE_FEED = 10;

/** Indices of the shared words. The bytes from `start` to `end` are unwritten. Only the holder of `lock` writes them. */
enum Shared {
  lock,
  start,
  end,
  count,
}

/** A failed write leaves the bytes to the main thread, which reports the error. */
const FLUSHER_SOURCE = `
  const { words, bytes } = require("node:worker_threads").workerData;
  const { writeSync } = require("node:fs");
  const sleeper = new Int32Array(new SharedArrayBuffer(4));
  for (;; Atomics.wait(sleeper, 0, 0, ${FLUSH_INTERVAL_MS})) {
    if (Atomics.compareExchange(words, ${Shared.lock}, 0, 1) !== 0) continue;
    const start = words[${Shared.start}], end = Atomics.load(words, ${Shared.end});
    try {
      if (start < end) words[${Shared.start}] += writeSync(1, bytes, start, end - start);
    } catch {}
    Atomics.store(words, ${Shared.lock}, 0);
    Atomics.notify(words, ${Shared.lock});
  }`;

class SharedBuffer {
  readonly words = new Int32Array(new SharedArrayBuffer(4 * Shared.count));
  readonly bytes = Buffer.from(new SharedArrayBuffer(BUFFER_BYTES));
  private end = 0;

  append(text: string, endsLine: boolean): void {
    // A UTF-16 code unit takes at most three bytes.
    const mostBytes = 3 * text.length + 1;
    if (this.end + mostBytes > BUFFER_BYTES) this.flush();
    if (mostBytes > BUFFER_BYTES) {
      writeStdout(endsLine ? `${text}\n` : text);
      return;
    }
    this.end += this.copyShortAscii(text) ? text.length : this.bytes.write(text, this.end);
    if (endsLine) this.bytes[this.end++] = LINE_FEED;
    Atomics.store(this.words, Shared.end, this.end);
  }

  flush(): void {
    const { words, end } = this;
    if (end === 0) return;
    while (Atomics.compareExchange(words, Shared.lock, 0, 1) !== 0) Atomics.wait(words, Shared.lock, 1);
    const start = words[Shared.start];
    words[Shared.start] = words[Shared.end] = this.end = 0;
    Atomics.store(words, Shared.lock, 0);
    writeStdout(this.bytes.subarray(start, end));
  }

  private copyShortAscii(text: string): boolean {
    if (text.length > SHORT_TEXT) return false;
    const { bytes, end } = this;
    let allBits = 0;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      bytes[end + i] = code;
      allBits |= code;
    }
    return allBits < 0x80;
  }
}

export class BufferedStdout {
  private buffer: SharedBuffer | undefined = undefined;
  private directWrites = 0;
  private countingSince = performance.now();

  write(text: string): void {
    if (this.buffer !== undefined) {
      this.buffer.append(text, false);
      return;
    }
    writeStdout(text);
    if (++this.directWrites < DIRECT_WRITES) return;
    if (performance.now() - this.countingSince < DIRECT_WRITES) this.buffer = startFlusher();
    this.directWrites = 0;
    this.countingSince = performance.now();
  }

  /** Joining the line break to the line would make a string that the engine must flatten before it can be read. */
  writeLine(line: string): void {
    if (this.buffer === undefined) this.write(`${line}\n`);
    else this.buffer.append(line, true);
  }

  flush(): void {
    this.buffer?.flush();
  }
}

/** Undefined if this process may not start threads. Output then stays unbuffered. */
function startFlusher(): SharedBuffer | undefined {
  const buffer = new SharedBuffer();
  const workerData = { words: buffer.words, bytes: buffer.bytes };
  // Failing to reserve the far larger default would end the process.
  const resourceLimits = { codeRangeSizeMb: 4 };
  restoreFlags();
  try {
    // An import would load it, and Node.js's streams with it, on every run. The build provides `require`.
    const { Worker }: typeof import("node:worker_threads") = require("node:worker_threads");
    // `stdout` and `stderr` keep Node.js from opening this process's streams, which would make them non-blocking.
    const options = { eval: true, workerData, execArgv: [], env: {}, stdout: true, stderr: true, resourceLimits };
    new Worker(FLUSHER_SOURCE, options).on("error", () => {}).unref();
    return buffer;
  } catch {
    return undefined;
  }
}
