/**
 * Compares the x86-64 assembler with binutils' objdump: every form with every combination of registers, every way to
 * address memory, and immediates and branch distances at the edges of their sizes.
 */

import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../bench/measure.ts";
import { Assembler } from "../targets/native/x64/assembler.ts";
import { allForms, type Form, forms, type OperandSpec } from "../targets/native/x64/forms.ts";
import { listAssembly } from "../targets/native/x64/listing.ts";
import { Address, NO_REGISTER, ORIGIN, type Place, RAX, RSP, XMM0 } from "../targets/native/x64/operands.ts";

const SHOWN = 20;
const GENERAL = Array.from({ length: 16 }, (_, register) => register);
const SSE = GENERAL.map((register) => XMM0 + register);
const INDICES = GENERAL.filter((register) => register !== RSP);
const DISPLACEMENTS = [0, 1, -1, 127, 128, -128, -129, 0x7fffffff, -0x80000000];
const IMMEDIATES = [0, 2, 127, -1, -128, 0x1234, 0x7fffffff, -0x80000000];

/** Each register as a base and as an index. Every form is tried with these. */
const SOME_ADDRESSES = [
  ...GENERAL.map((base) => new Address(base, DISPLACEMENTS[base % DISPLACEMENTS.length])),
  ...INDICES.map((index) => new Address(15 - index, 8 * index, index, index & 3)),
  Address.of(ORIGIN, -64),
];

function allAddresses(): Address[] {
  return DISPLACEMENTS.flatMap((displacement) => [
    ...GENERAL.map((base) => new Address(base, displacement)),
    ...[NO_REGISTER, ...GENERAL].flatMap((base) =>
      INDICES.flatMap((index) => [0, 1, 2, 3].map((shift) => new Address(base, displacement, index, shift))),
    ),
  ]);
}

function choicesFor(spec: OperandSpec | undefined): Place[] {
  const kind = spec?.kind;
  if (kind === "r" || kind === "+r") return GENERAL;
  if (kind === "x") return SSE;
  if (kind === "m") return SOME_ADDRESSES;
  if (kind === "rm" || kind === "xm") return [...(kind === "rm" ? GENERAL : SSE), ...SOME_ADDRESSES];
  return [NO_REGISTER];
}

function emitForm(out: Assembler, form: Form): void {
  for (const first of choicesFor(form.operands[0])) {
    for (const second of choicesFor(form.operands[1])) {
      for (const immediate of form.immediateBytes > 0 ? IMMEDIATES : [0]) {
        out.emit(form, first, second, immediate, ~immediate);
      }
    }
  }
}

function emitBranches(out: Assembler): void {
  for (let distance = 120; distance < 132; distance++) {
    for (let kind = 0; kind < 18; kind++) {
      const [back, forward] = [out.newLabel(), out.newLabel()];
      out.bind(back);
      for (let i = 0; i < distance; i++) out.emit(forms.ret);
      for (const label of [back, forward]) {
        if (kind < 16) out.jumpIf(kind, label);
        else if (kind === 16) out.jump(label);
        else out.call(label);
      }
      out.align(16);
      out.bind(forward);
    }
  }
}

/** Rewrites objdump's spelling to ours. It changes no operand's meaning. */
function normalize(text: string): string {
  const target = /# 0x([0-9a-f]+)$/.exec(text)?.[1];
  const offset = BigInt.asIntN(64, BigInt(`0x${target ?? 0}`));
  const relative = offset < 0n ? `-0x${(-offset).toString(16)}` : `0x${offset.toString(16)}`;
  return text
    .toLowerCase()
    .replace(/\s*#.*/, "")
    .replace(/\[rip\+\w+\]/, `[rel ${relative}]`)
    .replace(/\s+/g, " ")
    .replaceAll(",", ", ")
    .replace(/\*1\b|\+0x0\b/g, "")
    .replace(/^nop .*|^xchg ax, ax$/, "nop")
    .trim();
}

const out = new Assembler(0, true);
for (const form of allForms) emitForm(out, form);
for (const address of allAddresses()) out.emit(forms.load[1], RAX, address);
emitBranches(out);

const path = join(scratchFolder(), "code.bin");
writeFileSync(path, out.finish());
const flags = ["-D", "-z", "-b", "binary", "-m", "i386:x86-64", "-M", "intel", "--no-show-raw-insn"];
const dump = execFileSync("objdump", [...flags, path], { encoding: "utf8", maxBuffer: 2 ** 30 });
const theirs = new Map([...dump.matchAll(/^ *([0-9a-f]+):\t(.*)$/gm)].map(([, at, text]) => [Number(`0x${at}`), text]));

const lines = listAssembly(out);
const wrong = lines.filter(({ offset, text }) => normalize(theirs.get(offset) ?? "") !== text);
for (const { offset, text } of wrong.slice(0, SHOWN)) console.log(`ours: ${text}; objdump: ${theirs.get(offset)}`);
console.log(`${allForms.length} forms, ${lines.length} instructions: ${wrong.length} differ from objdump`);
if (wrong.length > 0 || theirs.size !== lines.length) process.exitCode = 1;
