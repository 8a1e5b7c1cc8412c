/** The page's side of the worker. A job can be stopped only by ending the worker, so the next job starts a new one. */

import type { Job, Reply } from "../protocol.ts";

export class Runner {
  isBusy = false;
  private readonly url: string;
  private worker: Worker | undefined;

  constructor(
    script: string,
    private readonly onReply: (reply: Reply) => void,
  ) {
    this.url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  }

  /** Stops the job that is running, if there is one. */
  start(job: Job): void {
    if (this.isBusy) this.stop();
    this.isBusy = true;
    this.worker ??= this.newWorker();
    this.worker.postMessage(job);
  }

  stop(): void {
    this.worker?.terminate();
    this.worker = undefined;
    this.isBusy = false;
  }

  private newWorker(): Worker {
    const worker = new Worker(this.url);
    worker.addEventListener("message", ({ data }: MessageEvent<Reply>) => {
      if (worker !== this.worker) return;
      if (data.type === "done") this.isBusy = false;
      this.onReply(data);
    });
    worker.addEventListener("error", (event) => {
      event.preventDefault();
      if (worker !== this.worker) return;
      this.stop();
      const message = `The worker failed: ${event.message ?? "it did not start"}`;
      this.onReply({ type: "failure", step: "run", message });
      this.onReply({ type: "done" });
    });
    return worker;
  }
}
