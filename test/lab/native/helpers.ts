import { built } from "../../cli/helpers.ts";
import { fromText } from "../wasm/helpers.ts";

export const { instantiate } = await import(built("native.js"));

export async function native(text, imports, options) {
  return (await instantiate((await fromText(text)).bytes, imports, options)).exports;
}

export async function inEngine(text, imports) {
  return (await WebAssembly.instantiate((await fromText(text)).bytes, imports)).instance.exports;
}

/** The result, or the error in words. */
export function outcome(work) {
  try {
    return work();
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}
