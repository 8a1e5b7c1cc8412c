import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../vm/random.ts";
import { Vm } from "../../../vm/vm.ts";
import { run } from "../../run.ts";

const PIECES = ["", "a", "é", "😀", "bc", "hello", "twelve chars", "more than twelve chars", "long piece ".repeat(9)];
const POOL = 6;
/** The later rounds run in code that was compiled with a profile of all cases. */
const ROUNDS = 12;

/** Random steps on a pool of strings, as `[kind, target, first, second, third]`, and what a list of code points gives. */
function randomSteps(seed, count) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const pool = Array.from({ length: POOL }, () => []);
  const steps = [];
  const expected = [];
  while (steps.length < count) {
    const [kind, target, other, piece] = [below(9), below(POOL), below(POOL), below(PIECES.length)];
    const source = random() < 0.7 ? target : below(POOL);
    const text = pool[source];
    const near = (end) => Math.min(text.length, below(end ? 4 : text.length + 1));
    const from = random() < 0.5 ? 0 : near(random() < 0.5);
    const to = Math.max(from, text.length - near(random() < 0.8));
    if (kind <= 2) pool[target] = [...text, ...PIECES[piece]];
    else if (kind === 3) pool[target] = [...PIECES[piece], ...text];
    else if (kind === 4 && text.length + pool[other].length > 1500) continue;
    else if (kind === 4) pool[target] = [...text, ...pool[other]];
    else if (kind <= 6) pool[target] = text.slice(from, to);
    else if (kind === 7) expected.push(String(text.join("") === pool[other].join("")));
    else expected.push(text.join(""));
    steps.push([kind, target, source, kind === 4 || kind === 7 ? other : kind <= 3 ? piece : from, to]);
  }
  return { steps, expected };
}

function programOf(steps) {
  return `
    var pieces = [${PIECES.map((piece) => `"${piece}"`)}];
    var pool;
    fun step(kind, target, source, a, b) {
      var s = pool[source];
      if (kind <= 2) pool[target] = s + pieces[a];
      else if (kind == 3) pool[target] = pieces[a] + s;
      else if (kind == 4) pool[target] = s + pool[a];
      else if (kind <= 6) pool[target] = substring(s, a, b);
      else if (kind == 7) print s == pool[a];
      else print s;
    }
    var steps = [${steps.map((step) => `[${step}]`)}];
    for (var round = 0; round < ${ROUNDS}; round = round + 1) {
      pool = list(${POOL}, "");
      for (var i = 0; i < len(steps); i = i + 1) { var s = steps[i]; step(s[0], s[1], s[2], s[3], s[4]); }
    }
  `;
}

const TIERS = [
  { tier: "interpreter" },
  { tier: "eager", stress: ["gc"] },
  { budget: "none", verify: true, stress: ["gc"] },
  { budget: "none", target: "sim" },
];

describe.each(TIERS)("strings with %o", (options) => {
  it("agree with lists of code points", () => {
    const { steps, expected } = randomSteps(1, 600);
    expect(run(programOf(steps), options).lines).toEqual(new Array(ROUNDS).fill(expected).flat());
  });

  it("are made of numbers as the host makes them", () => {
    const numbers = [0, 7, 9, 10, 99, 100, 2046, 2047, 2048, 12345, 1e9, 2 ** 31 - 1, 2 ** 31, -1, 0.5, 10.5];
    const source = `
      fun show(value) { return str(value); }
      for (var i = 0; i < 20000; i = i + 1) show(i % 2100);
      ${numbers.map((number) => `print show(${number}) + "." + show(show(${number}) == "${number}");`).join("")}
      print show(-0); print show(0 / 0); print show(nil); print show("text");
    `;
    expect(run(source, options).lines).toEqual([...numbers.map((n) => `${n}.true`), "-0", "NaN", "nil", "text"]);
  });

  it("differ at any one place", () => {
    const source = `
      fun made(length, odd) {
        var s = "";
        for (var i = 0; i < length; i = i + 1) if (i == odd) s = s + "y"; else s = s + "x";
        return s;
      }
      var wrong = 0;
      for (var length = 1; length < 16; length = length + 1) {
        for (var odd = 0; odd <= length; odd = odd + 1) {
          if ((made(length, odd) == made(length, -1)) != (odd == length)) wrong = wrong + 1;
        }
      }
      print wrong;
    `;
    expect(run(source, options).lines).toEqual(["0"]);
  });
});

describe("the memory that a round of edits allocates", () => {
  const patterns = {
    appending: (strings, s, piece) => strings.concatenate(s, piece),
    prepending: (strings, s, piece) => strings.concatenate(piece, s),
    wrapping: (strings, s, piece) => strings.concatenate(strings.concatenate(piece, s), piece),
    "sharing a prefix": (strings, s, piece) => strings.concatenate(s, piece) && strings.concatenate(s, piece),
    "sharing a suffix": (strings, s, piece) => strings.concatenate(piece, s) && strings.concatenate(piece, s),
    "joining to a string that stays": (strings, s, piece) => strings.concatenate(s, piece) && s,
    "joining a string to itself": (strings, s) => strings.concatenate(s, s) && s,
    "trimming the end": (strings, s, piece) =>
      strings.substring(strings.concatenate(s, piece), 0, strings.length(s) + 1),
    "using it as a queue": (strings, s, piece) =>
      strings.concatenate(strings.substring(s, 1, strings.length(s)), piece),
    "reading the middle": (strings, s, piece) => strings.substring(s, 500, 501) && strings.concatenate(s, piece),
  };

  it.each(Object.entries(patterns))("does not depend on the length when %s", (_, round) => {
    const vm = new Vm({ streams: {}, heap: { maxBytes: Infinity }, timeLimit: Infinity });
    const { strings, heap } = vm;
    const allocate = heap.allocate.bind(heap);
    let slots = 0;
    heap.allocate = (header, info, space) => {
      slots += (header >> 4) & 127 || info;
      return allocate(header, info, space);
    };
    let string = strings.fromHost("x".repeat(100_000));
    const piece = strings.fromHost("ab");
    for (let i = 0; i < 1000; i++) string = round(strings, string, piece);
    // One copy of the string in each round would take 50,000,000.
    expect(slots).toBeLessThan(500_000);
  });
});

it("flattens a rope that is scanned", () => {
  const { strings } = new Vm({ streams: {}, heap: { maxBytes: Infinity }, timeLimit: Infinity });
  const half = strings.fromHost("x".repeat(1000));
  const rope = strings.concatenate(half, half);
  const formsWhileScanning = Array.from(
    { length: 200 },
    (_, i) => strings.substring(rope, i, i + 1) && strings.isRope(rope),
  );
  expect([formsWhileScanning[0], formsWhileScanning.at(-1)]).toEqual([true, false]);
});

it("refuses a rope that no memory could hold flat", () => {
  expect(run('var s = "ab"; while (true) s = s + s;').lines[0]).toBe("Out of memory.");
});

it("allocates the string of a small number once in optimized code", () => {
  const { stats } = run("var kept; for (var i = 0; i < 1000000; i = i + 1) kept = str(i % 500);", { budget: "none" });
  // A string for each round would fill the nursery 40 times.
  expect(stats.collections.minor).toBeLessThan(10);
});
