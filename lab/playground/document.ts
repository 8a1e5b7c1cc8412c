/** The playground as one HTML file. */

import { machineNames } from "../../jit/machine/machines.ts";
import { assetsOf, renderDocument } from "../pages/document.ts";
import { examples, starterAllocator } from "./examples.ts";
import { NATIVE, type PlaygroundData } from "./protocol.ts";
import { pageAllocators } from "./worker/choices.ts";

export async function renderPlayground(): Promise<string> {
  const data: PlaygroundData = {
    examples: examples(),
    allocatorSource: starterAllocator(),
    allocators: pageAllocators.map(({ name }) => name),
    machines: [...machineNames, NATIVE],
    worker: (await assetsOf("playground-worker")).script,
  };
  return renderDocument("playground", "Spillway playground", data);
}
