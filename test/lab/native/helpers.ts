import loadWabt from "wabt";
import { built } from "../../cli/helpers.ts";

export const { instantiate } = await import(built("native.js"));

const wabt = await loadWabt();
let latest = {};

/** Each text is asked for several times in a row. */
function assembled(text) {
  if (latest.text !== text) {
    const module = wabt.parseWat("", text, { threads: true });
    latest = { text, bytes: module.toBinary({}).buffer };
    module.destroy();
  }
  return latest.bytes;
}

export async function native(text, imports, options) {
  return (await instantiate(assembled(text), imports, options)).exports;
}

export async function inEngine(text, imports) {
  return (await WebAssembly.instantiate(assembled(text), imports)).instance.exports;
}

/** The result, or the error in words. */
export function outcome(work) {
  try {
    return work();
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}
