/**
 * Gets the counts of worker threads into the profile. A worker that is terminated, or that is still alive when the
 * process exits, runs no exit handler. So the thread that ends it first asks it to save, and waits for a moment.
 */

import { createRequire, syncBuiltinESMExports } from "node:module";
import {
  BroadcastChannel,
  type MessagePort,
  receiveMessageOnPort,
  threadId,
  Worker,
  type WorkerOptions,
} from "node:worker_threads";

/** A worker that is computing or blocked cannot answer. */
const ANSWER_TIMEOUT_MS = 1000;
const SAVE_TIMEOUT_MS = 30_000;

enum State {
  counting,
  saving,
  saved,
}

/** A worker announces that it has counts, with one shared word for its `State`. Any thread may ask it to save them. */
type Message = { readonly threadId: number; readonly state: Int32Array } | { readonly save: readonly number[] };

export class WorkerCounts {
  /** The workers that this thread started and that cannot load the hook. */
  unwatched = 0;
  private readonly channel: BroadcastChannel;
  private readonly states = new Map<number, Int32Array>();
  private readonly ownState = new Int32Array(new SharedArrayBuffer(4));

  constructor(
    run: string,
    private readonly save: () => void,
  ) {
    this.channel = new BroadcastChannel(`spillway/profile ${run}`);
    this.channel.onmessage = (event) => this.receive((event as { data: Message }).data);
    this.channel.unref();
  }

  /** Tells the other threads that this worker has counts. */
  announce(): void {
    this.channel.postMessage({ threadId, state: this.ownState });
  }

  saveOnce(): void {
    if (Atomics.compareExchange(this.ownState, 0, State.counting, State.saving) !== State.counting) return;
    try {
      this.save();
    } finally {
      Atomics.store(this.ownState, 0, State.saved);
      Atomics.notify(this.ownState, 0);
    }
  }

  /** Has one worker save its counts, or all. Returns the number of workers that did not. */
  collect(only?: number): number {
    // Node.js reads a broadcast channel in this way too, though its declared types do not say so.
    const port = this.channel as unknown as MessagePort;
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) this.receive(next.message);
    const asked = [...this.states].filter(([id]) => only === undefined || id === only);
    this.channel.postMessage({ save: asked.map(([id]) => id) });
    const deadline = Date.now() + ANSWER_TIMEOUT_MS;
    return asked.filter(([, state]) => {
      Atomics.wait(state, 0, State.counting, Math.max(0, deadline - Date.now()));
      Atomics.wait(state, 0, State.saving, SAVE_TIMEOUT_MS);
      return Atomics.load(state, 0) !== State.saved;
    }).length;
  }

  /** Makes new workers load the hook at this URL even if they are given other flags, and save before they are ended. */
  watchWorkers(hook: string): void {
    const { terminate } = Worker.prototype;
    const counts = this;
    Worker.prototype.terminate = function (this: Worker) {
      counts.collect(this.threadId);
      return terminate.call(this);
    };
    createRequire(hook)("node:worker_threads").Worker = new Proxy(Worker, {
      construct: (original, [file, options]: [unknown, WorkerOptions?], newTarget) => {
        // Node.js does not apply `--import` to a script that is given as text.
        if (options?.eval) this.unwatched++;
        const execArgv = Array.isArray(options?.execArgv) ? [...options.execArgv, "--import", hook] : undefined;
        return Reflect.construct(original, [file, execArgv ? { ...options, execArgv } : options], newTarget);
      },
    });
    syncBuiltinESMExports();
  }

  private receive(message: Message): void {
    if ("state" in message) this.states.set(message.threadId, message.state);
    else if (message.save.includes(threadId)) this.saveOnce();
  }
}
