/** Stops synchronous work that takes too long, even a loop in a user's allocator that never charges its budget. */

import { createContext, Script } from "node:vm";

export class TimedOut extends Error {
  override readonly name = "TimedOut";
}

const LONGEST_TIMEOUT_MS = 2 ** 32 - 1;
const script = new Script("work()");
const context = createContext({});

export function withWatchdog<Result>(milliseconds: number, work: () => Result): Result {
  context.work = work;
  try {
    const timeout = Math.min(Math.ceil(milliseconds), LONGEST_TIMEOUT_MS);
    return script.runInContext(context, { timeout, displayErrors: false });
  } catch (error) {
    // This error belongs to the script's context, so it is no instance of our `Error`.
    throw Object(error).code === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? new TimedOut() : error;
  } finally {
    context.work = undefined;
  }
}
