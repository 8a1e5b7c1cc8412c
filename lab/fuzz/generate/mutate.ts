/** Small random changes to a valid file: to its bytes, and for text to its words and lines as well. */

import type { Swarm } from "./swarm.ts";

const EDGE_BYTES = [0, 1, 0x0a, 0x22, 0x40, 0x7f, 0x80, 0xc0, 0xfe, 0xff];
/** The largest 31-bit and 32-bit numbers, and one that is too long, in LEB128. */
const EDGE_COUNTS = [
  [0xff, 0xff, 0xff, 0xff, 0x07],
  [0xff, 0xff, 0xff, 0xff, 0x0f],
  [0x80, 0x80, 0x80, 0x80, 0x80, 0x01],
];
const EDGE_NUMERALS =
  "0 1 2 -1 -0 0.5 31 32 33 64 255 256 65536 2147483648 4294967296 99999999999999999999 1e999".split(" ");
const EDGE_WORDS = [
  ...["null", "true", "[]", "{}", '""', '"__proto__"', "__proto__", "constructor", "toString", "NaN"],
  ...['"', "\\", "\0", "\r", "\u2028", "\u201c", "\ufeff", "😀", '"\\ud800"', "/*", "//", ";", "#"],
];
const DEEP_NESTING = 20_000;

export function mutateBytes(original: Uint8Array, random: Swarm): Uint8Array {
  const bytes = [...original];
  for (let left = random.pick([1, 1, 1, 2, 4]); left > 0; left--) {
    const at = random.below(bytes.length);
    const from = random.below(bytes.length);
    const length = random.between(1, 8);
    random.choose<unknown>({
      flip: [4, () => bytes.splice(at, 1, bytes[at] ^ (1 << random.below(8)))],
      nudge: [4, () => bytes.splice(at, 1, bytes[at] + random.pick([-1, 1]))],
      borrowByte: [4, () => bytes.splice(at, 1, bytes[from])],
      edgeByte: [2, () => bytes.splice(at, 1, random.pick(EDGE_BYTES))],
      edgeCount: [1, () => bytes.splice(at, 1, ...random.pick(EDGE_COUNTS))],
      dropBytes: [1, () => bytes.splice(at, length)],
      copyBytes: [1, () => bytes.splice(at, 0, ...bytes.slice(from, from + length))],
      cutOff: [1, () => bytes.splice(at)],
    });
  }
  return Uint8Array.from(bytes);
}

export function mutateText(original: Uint8Array, random: Swarm): Uint8Array {
  if (random.percent(15)) return mutateBytes(original, random);
  let text = new TextDecoder().decode(original);
  for (let left = random.pick([1, 1, 1, 2, 4]); left > 0; left--) {
    text = random.percent(25) ? mutateLines(text, random) : mutateWords(text, random);
  }
  return new TextEncoder().encode(text);
}

function mutateLines(text: string, random: Swarm): string {
  const lines = text.split("\n");
  const taken = random.percent(70) ? lines.splice(random.below(lines.length), 1) : [random.pick(lines)];
  if (random.percent(60)) lines.splice(random.below(lines.length), 0, ...taken);
  return lines.join("\n");
}

function mutateWords(text: string, random: Swarm): string {
  const words = [...text.matchAll(/"[^"\n]*"|[\w.]+|\S/g)];
  if (words.length === 0) return text;
  const { 0: word, index } = random.pick(words);
  const shapeOf = (it: string): string => it.replace(/[a-z_]+/gi, "a").replace(/\d+/g, "0");
  const replacement = random.choose({
    dropWord: [2, () => ""],
    anyWord: [3, () => random.pick(words)[0]],
    similarWord: [8, () => random.pick(words.filter(([other]) => shapeOf(other) === shapeOf(word)))[0]],
    addWord: [2, () => `${word} ${random.pick(words)[0]}`],
    edgeWord: [3, () => random.pick(EDGE_WORDS)],
    edgeNumeral: [/\d/.test(word) ? 20 : 1, () => word.replace(/\d+|^\D+$/, random.pick(EDGE_NUMERALS))],
    nestWord: [random.percent(20) && 1, () => nested(word, random.pick(["[]", "()", "{}"]))],
    repeatWord: [random.percent(20) && 1, () => word.repeat(DEEP_NESTING)],
  });
  return text.slice(0, index) + replacement + text.slice(index + word.length);
}

function nested(word: string, [open, close]: string): string {
  return open.repeat(DEEP_NESTING) + word + close.repeat(DEEP_NESTING);
}
