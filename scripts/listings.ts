/**
 * The real output that the manual shows. A page asks for a listing with `<!-- listing: NAME -->` before a fenced block.
 * `npm run docs:listings` rewrites those blocks, and test/listings.test.ts fails if one is out of date.
 */

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./workspace.ts";

export const PAGES_WITH_LISTINGS = ["README.md", "docs/walkthrough.md", "docs/trace.md"];

const TRACE = "run docs/walkthrough.lox --trace --budget none";
const TIGHT_TRACE = "run docs/walkthrough.lox --trace --target sim --budget 1000u";
const INSPECT = "inspect docs/walkthrough.lox --method total";
const INSPECT_NATIVE = `${INSPECT} --target native --registers 4`;
const COMPARE = "compare docs/sample.lox --registers 6";

interface Listing {
  /** Gets a function that runs Spillway with the given arguments, and gives all that it printed. */
  readonly make: (run: (args: string) => string) => string;
  /** What the text beside the listing points out. If it is gone, that text must change too. */
  readonly shows: RegExp;
  /** Removes what differs from run to run; by default the times. */
  readonly repeatable?: (text: string) => string;
}

function excerpt(text: string, pattern: RegExp): string {
  const found = pattern.exec(text);
  if (found === null) throw new Error(`${pattern} matches nothing in:\n${text}`);
  return found[1];
}

function inspected(title: string, shows: RegExp): Listing {
  return { make: (run) => excerpt(run(INSPECT_NATIVE), new RegExp(`^== ${title} ==\n(.*?)\n\n`, "ms")), shows };
}

function session(args: string, shows: RegExp): Listing {
  return { make: (run) => `$ npx spillway ${args}\n${run(args)}`, shows };
}

function traced(kind: string, shows: RegExp): Listing {
  return { make: (run) => (run(TRACE).match(new RegExp(`^${kind}.*\n`, "gm")) ?? []).join(""), shows };
}

/** The order of the rows, their marks and the verdict all depend on the times. */
function countsOfComparison(text: string): string {
  const rows = text.split("\n").filter((line) => line.includes("×"));
  const cells = rows.map((row) => row.slice(2).split(/ +/));
  return cells
    .map(([allocator, ...figures]) => [allocator, ...figures.slice(-9)].join(" "))
    .sort()
    .join("\n");
}

const listings: Readonly<Record<string, Listing>> = {
  source: {
    make: () => readFileSync(join(root, "docs/walkthrough.lox"), "utf8").replace(/^\/\/.*\n/, ""),
    shows: /fun total/,
  },
  trace: session(TRACE, /^baseline total.*^compile total, loop.*^compile total:.*^deopt.*hot again/ms),
  "trace-baseline": traced("baseline", /total and 2 more.*script, loop/s),
  "trace-compile": traced("compile.*hot after", /^compile total, loop(?=.*compile total:)(?=.*script, loop)/s),
  "trace-deopt": traced("deopt", /line 5: target.*code kept.*code discarded after.*loop at line 4 kept/s),
  "trace-recompile": traced("compile.*hot again", /compile total: full/),
  "trace-budget": session(TIGHT_TRACE, /no higher level fits the budget/),
  bytecode: inspected("Bytecode", /calls len.*get_field price.*shape Book .* or Pen.*number, non-integer/s),
  baseline: {
    // The inline cache of `.price` starts where the tag of an instance is tested.
    make: (run) => excerpt(run(INSPECT), /^((?:.*\n){6} *i32\.const -5\n(?:.*\n)*? *call \d+\n *end\n)/m),
    shows: /^block.*i32\.ne.*br_if.*i32\.ne.*br_if.*i64\.load.*call/s,
  },
  lifted: inspected("IR after lift", /phi.*check_object.*check_bounds.*guard.*check_number.*box_number/s),
  optimized: inspected("IR after dead-code", /check_object.*b1:.*f64 = phi.*i32 = phi.*in_bounds.*guard.*i32_add/s),
  allocated: inspected("Assembly with tree-scan", /\[slot0\] = spill.*b2:.*state\(\[slot0\].*reload \[slot1\]/s),
  "machine-code": {
    make: (run) => excerpt(run(INSPECT_NATIVE), /^== Machine code.*?^(; b2\n.*?)^; b3/ms),
    shows: /lea.*cmp dword ptr \[r15.*jne.*addsd.*rsp.*jl/s,
  },
  guard: {
    make: (run) => excerpt(run(INSPECT_NATIVE), /^(guard.*another shape.*\n(?: {4}.*\n)+)/m),
    shows: /taken \d+ times.*line 5, pc 14: \[_, v\d+, _, v\d+, _, v\d+, v\d+\].*slot0/s,
  },
  comparison: {
    make: (run) => `$ npx spillway ${COMPARE}\n${excerpt(run(COMPARE), /^((?:.*\n){2}(?:.*×.*\n)+)/)}`,
    shows: /linear-scan/,
    repeatable: countsOfComparison,
  },
};

const BLOCK = /^(<!-- listing: ([\w-]+) -->\n+```\w*\n)(.*?)^```$/gms;

function withoutIndent(text: string): string {
  const indent = Math.min(...(text.match(/^ *(?=\S)/gm) ?? []).map(({ length }) => length));
  return text.replace(new RegExp(`^ {${indent}}`, "gm"), "");
}

/** Gives a function that puts the output of this build of the command into a page. */
export function listingsFrom(command: string): (page: string) => string {
  const outputs = new Map<string, string>();
  function run(args: string): string {
    // The shell keeps the two streams in the order in which a terminal shows them.
    const line = `"${process.execPath}" "${command}" ${args} 2>&1`;
    const output = outputs.get(args) ?? spawnSync(line, { shell: true, cwd: root, encoding: "utf8" }).stdout;
    outputs.set(args, output);
    return output;
  }
  return (page) =>
    page.replace(BLOCK, (_, opening: string, name: string) => {
      const { make, shows } = listings[name];
      const text = withoutIndent(make(run).trimEnd());
      if (!shows.test(text)) throw new Error(`The listing ${name} no longer shows ${shows}. It is now:\n${text}`);
      return `${opening}${text}\n\`\`\``;
    });
}

/** The listings of a page, without what differs from run to run. */
export function repeatableListings(page: string): string[] {
  const withoutTimes = (text: string): string => text.replace(/[\d.]+ ms/g, "ms");
  return Array.from(page.matchAll(BLOCK), ([, , name, text]) => (listings[name].repeatable ?? withoutTimes)(text));
}
