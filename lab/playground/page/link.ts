/** The playground's state in a link's fragment: JSON, deflated, in base64url. A fragment is never sent to a server. */

import type { Settings } from "../protocol.ts";

export interface LinkState extends Partial<Settings> {
  readonly source: string;
  /** Absent if it is the one that the page starts with. */
  readonly allocatorSource?: string;
  readonly method?: string;
}

const PREFIX = "#v1=";
/** A short link could otherwise inflate to gigabytes. */
const MAX_BYTES = 4_000_000;

export async function encodeLink(state: LinkState): Promise<string> {
  const deflated = new Blob([JSON.stringify(state)]).stream().pipeThrough(new CompressionStream("deflate-raw"));
  const bytes = new Uint8Array(await new Response(deflated).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

async function inflate(base64url: string): Promise<string> {
  const bytes = Uint8Array.from(atob(base64url.replaceAll("-", "+").replaceAll("_", "/")), (it) => it.charCodeAt(0));
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new RangeError();
      controller.enqueue(chunk);
    },
  });
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate-raw")).pipeThrough(limit),
  ).text();
}

/** Throws an error whose message says what is wrong with the link. */
export async function decodeLink(fragment: string): Promise<LinkState> {
  if (!fragment.startsWith(PREFIX)) throw new Error("it was not made by this version of the playground");
  let state: Record<string, unknown>;
  try {
    state = Object(JSON.parse(await inflate(fragment.slice(PREFIX.length))));
  } catch {
    throw new Error("it is cut short, damaged or too large");
  }
  const notText = Object.keys({ source: "", ...state }).find((key) => typeof state[key] !== "string");
  if (notText !== undefined) throw new Error(`its "${notText}" is not text`);
  return state as Record<keyof LinkState, string>;
}
