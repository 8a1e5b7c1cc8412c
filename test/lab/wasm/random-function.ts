import fc from "fast-check";

const LOCALS = 6;
const local = fc.nat(LOCALS - 1);

const { statements } = fc.letrec((tie) => ({
  statements: fc.array(tie("statement"), { maxLength: 5 }),
  statement: fc.oneof(
    { maxDepth: 5, depthSize: "large" },
    { weight: 4, arbitrary: fc.record({ kind: fc.constant("set"), a: local, b: local, c: local }) },
    {
      weight: 2,
      arbitrary: fc.record({
        kind: fc.constantFrom("br_if", "br_if", "br_if", "br_table", "br"),
        a: local,
        labels: fc.array(fc.nat(7), { minLength: 1, maxLength: 4 }),
      }),
    },
    {
      weight: 4,
      arbitrary: fc.record({
        kind: fc.constantFrom("block", "loop", "if", "if else"),
        a: local,
        body: tie("statements"),
        other: tie("statements"),
      }),
    },
  ),
}));

const mix = (a) => `local.get ${a} i32.const 31 i32.mul i32.add`;
const bits = (a, mask) => `local.get ${a} i32.const 3 i32.shr_u i32.const ${mask} i32.and`;
const finish = `${Array.from({ length: LOCALS }, (_, a) => `i32.const 5 i32.rotl ${mix(a)}`).join(" ")} return`;
const spendFuel = `local.get $fuel i32.const 1 i32.add local.tee $fuel i32.const 40 i32.gt_u if (type $t) ${finish} end`;

/** One value rides on the operand stack through every construct and branch. */
function write(list, depth) {
  return list
    .map(({ kind, a, b, c, labels, body, other }) => {
      if (kind === "set") return `${mix(b)} local.get ${c} local.get ${b} i32.sub i32.const 77 i32.xor local.set ${a}`;
      if (kind === "br") return `br ${labels[0] % depth}`;
      if (kind === "br_if") return `${bits(a, 1)} br_if ${labels[0] % depth}`;
      if (kind === "br_table") return `${bits(a, 3)} br_table ${labels.map((label) => label % depth).join(" ")}`;
      const inside = write(body, depth + 1);
      if (kind === "block") return `block (type $t) ${inside} end`;
      if (kind === "loop") return `loop (type $t) ${spendFuel} ${inside} end`;
      return `${bits(a, 1)} if (type $t) ${inside} ${kind === "if" ? "" : `else ${write(other, depth + 1)}`} end`;
    })
    .join("\n");
}

/** A module of terminating functions with arbitrary structured control flow; each takes three integers. */
export function randomModuleText(seed, count) {
  const functions = fc.sample(fc.array(statements, { minLength: 4, maxLength: 4 }), { seed, numRuns: count }).map(
    (parts, index) => `(func (export "f${index}") (param i32 i32 i32) (result i32) (local i32 i32 i32) (local $fuel i32)
      i32.const 1 ${parts.map((part) => `block (type $t) ${write(part, 1)} end`).join("\n")} ${finish})`,
  );
  return `(module (type $t (func (param i32) (result i32))) ${functions.join("\n")})`;
}
