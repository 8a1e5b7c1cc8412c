import { beforeAll, expect, test } from "vitest";
import { compileLox, decodeModule, encodeModule } from "../../index.ts";
import { machineNamed } from "../../jit/machine/machines.ts";
import { split } from "../../jit/regalloc/allocators/split/split.ts";
import { decodeHints, encodeHints, HINT_SECTION } from "../../jit/tiering/hints/section.ts";
import { annotate } from "../../lab/annotate.ts";
import { bundledPrograms } from "../../lab/programs.ts";
import { Engine } from "../../runtime/engine.ts";
import { createSimTarget } from "../../targets/sim/target.ts";

const program = bundledPrograms().find(({ name }) => name === "sor");
const source = program.source("small");
const plain = compileLox(source);
let annotated = plain;

beforeAll(async () => {
  annotated = decodeModule(encodeModule(await annotate(plain)));
});

/** Checks the output too. */
function run(module, settings = {}, { expected } = program) {
  const output = [];
  const notes = [];
  const engine = new Engine({
    streams: { write: (text) => output.push(text) },
    createTarget: createSimTarget,
    allocator: { allocator: split },
    registers: 4,
    budget: "none",
    verify: true,
    onEvent: (event) => notes.push(...(event.notes ?? [])),
    ...settings,
  });
  engine.run(module);
  expect(output.join("")).toBe(expected("small"));
  const { spills, reloads } = engine.statistics().machine ?? {};
  return { traffic: spills + reloads, notes: notes.join("\n") };
}

const withSection = (bytes) => ({ ...plain, sections: [{ name: HINT_SECTION, bytes }] });

test("one set of hints saves traffic at several register counts, and serves both targets", async () => {
  // Where register pressure is low, hints win or lose a percent by chance.
  const pressed = bundledPrograms().find(({ name }) => name === "sha256");
  const unhinted = compileLox(pressed.source("small"));
  const withHints = await annotate(unhinted);
  for (const registers of [4, 8]) {
    const [without, hinted] = [unhinted, withHints].map((module) => run(module, { registers }, pressed));
    expect(without.notes).toContain("not built with --annotate");
    expect(hinted.notes).toBe("");
    expect(hinted.traffic).toBeLessThan(0.9 * without.traffic);
  }
  expect(run(withHints, { createTarget: undefined }, pressed).notes).toBe("");
});

test("hints that cannot be used are reported, and the program runs all the same", () => {
  const edited = { ...compileLox(`nil;\n${source}`), sections: annotated.sections };
  expect(run(edited).notes).toContain("has changed since --annotate");
  expect(run(annotated, { machine: machineNamed("arm64") }).notes).toContain("no hints for the machine arm64");
  expect(run(withSection(annotated.sections[0].bytes.slice(0, -1))).notes).toContain("damaged");
});

test("wrong hints cost quality only", () => {
  const hints = decodeHints(annotated.sections[0].bytes);
  for (const values of hints.get("x86-64").values()) {
    for (const name of values.keys()) values.set(name, 99);
    values.set(0, 99);
  }
  const wrong = run(withSection(encodeHints(hints)), { registers: 16 });
  expect(wrong.notes).toMatch(/1 of \d+ hints match no value/);
  expect(wrong.traffic).toBeGreaterThan(run(annotated, { registers: 16 }).traffic);
});

test("annotating again replaces the hints, and keeps other sections", async () => {
  const other = { name: "other", bytes: Uint8Array.of(7) };
  const stale = { ...plain, sections: [other, { name: HINT_SECTION, bytes: Uint8Array.of(9) }] };
  expect((await annotate(stale)).sections).toEqual([other, ...annotated.sections]);
});

test.each([
  ["while (true) {}", { timeLimit: 100 }, "the first 100 ms"],
  ["print -nil;", {}, "Operand must be a number.\n[line 1]"],
  ['if (getc() == ord("x")) missing();', { input: "x" }, "Undefined variable 'missing'"],
  ["exit(3);", {}, "nothing became hot"],
])("the training run of %s is reported", async (text, options, expected) => {
  const warnings = [];
  const { sections } = await annotate(compileLox(text), { ...options, onWarning: (it) => warnings.push(it) });
  expect(warnings[0]).toContain(expected);
  expect(sections.map(({ name }) => name)).toEqual([HINT_SECTION]);
});
