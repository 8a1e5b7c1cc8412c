/** Runs a program under the tiered JIT, and sends its output and its trace. */

import { ChromeTrace } from "../../../runtime/chrome-trace.ts";
import { Engine } from "../../../runtime/engine.ts";
import type { EngineOptions } from "../../../runtime/options.ts";
import type { BytecodeModule } from "../../../vm/bytecode/module.ts";
import { ExitRequest } from "../../../vm/errors.ts";
import { MB } from "../../../vm/heap/layout.ts";
import { formatNumber, plural } from "../../pages/numbers.ts";
import type { Send } from "../protocol.ts";

const MAX_HEAP_BYTES = 512 * MB;
/** A loop that prints for ever must not flood the page, or its Stop button would no longer answer. */
const MAX_WRITES = 10_000;
const MAX_CHARACTERS = 500_000;
const CUT_OFF = "\nThe program goes on, but the rest of its output is not shown.\n";

function limitedOutput(send: Send): (text: string, isError: boolean) => void {
  let [writes, characters] = [0, 0];
  const isFull = (): boolean => writes > MAX_WRITES || characters > MAX_CHARACTERS;
  return (text, isError) => {
    if (isFull()) return;
    send({ type: "output", text: text.slice(0, MAX_CHARACTERS - characters), isError });
    writes++;
    characters += text.length;
    if (isFull()) send({ type: "output", text: CUT_OFF, isError: true });
  };
}

export function runProgram(
  module: BytecodeModule,
  options: Pick<EngineOptions, "allocator" | "machine" | "budget">,
  send: Send,
): void {
  const output = limitedOutput(send);
  const trace = new ChromeTrace("program");
  const engine = new Engine({
    ...options,
    streams: { write: (text) => output(text, false), writeError: (text) => output(text, true), read: () => undefined },
    maxHeap: MAX_HEAP_BYTES,
    warn: (message) => send({ type: "output", text: `warning: ${message}\n`, isError: true }),
    onEvent: (event) => trace.addEvent(event),
  });
  engine.vm.heap.onCollection = (collection) => trace.addCollection(collection);
  try {
    engine.run(module);
    engine.warnIfAllocatorWasIdle();
  } catch (error) {
    if (!(error instanceof ExitRequest)) throw error;
    if (error.status !== 0) send({ type: "output", text: `${error.message}\n`, isError: true });
  } finally {
    const { totalMs, compileMs, deopts } = engine.statistics();
    const summary = `${formatNumber(totalMs)} ms (${formatNumber(compileMs)} compiling), ${plural(deopts, "deopt")}`;
    send({ type: "trace", events: trace.finish().traceEvents, summary });
  }
}
