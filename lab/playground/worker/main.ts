/** The playground's worker. Programs and allocators run here, where the page can stop them. */

import type { Job } from "../protocol.ts";
import { doJob } from "./jobs.ts";

addEventListener("message", ({ data }: MessageEvent<Job>) => doJob(data, (reply) => postMessage(reply)));
