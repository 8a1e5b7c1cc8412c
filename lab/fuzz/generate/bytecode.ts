/**
 * Random assembly that passes the verifier, with what no Lox compiler writes: jumps to any block, values that stay on
 * the stack across them, cells as values, classes from any closures, and now and then any type at any operand.
 *
 * It runs in ticks, with timelines, like the programs of lox.ts. A backward jump spends fuel from a local of its own,
 * and a function calls only later ones by name.
 */

import { EDGE_INDICES, EDGE_NUMBERS, SMALL_NUMBERS } from "./numbers.ts";
import { type Productions, Swarm } from "./swarm.ts";

/** A fresh value of each is made only of those before it. */
const KINDS = ["string", "number", "index", "flag", "list", "cell", "closure", "class", "instance"] as const;
type Kind = (typeof KINDS)[number];
/** Instructions and labels, nested as they were put together. */
type Code = readonly (string | Code)[];

interface Signature {
  readonly id: string;
  readonly name: string;
  readonly parameters: readonly Kind[];
  readonly captures: readonly Kind[];
}

/** Where code is being written. Local 0 is left out of `locals`. */
interface Place {
  readonly locals: readonly Kind[];
  readonly captures: readonly Kind[];
  readonly callees: readonly Signature[];
  /** Leaves are what closures and methods run, so they call neither. */
  readonly isLeaf: boolean;
}

/** Each takes one number and gives one. */
const LEAVES: readonly Signature[] = [
  { id: "plain", name: "method", parameters: ["number"], captures: [] },
  { id: "capturing", name: "method", parameters: ["number"], captures: ["number", "cell"] },
  { id: "other", name: "other", parameters: ["number"], captures: ["list"] },
];
const NATIVES = "list len push pop floor abs pow bitAnd shiftRight str chr ord substring".split(" ");

const constant = (value: number): string => `constant ${Object.is(value, -0) ? "-0" : value}`;
const call = (name: string, ...args: Code[]): Code => [`get_global ${name}`, args, `call ${args.length}`];

export function randomAssembly(seed: number, ticks: number): string {
  const flatten = (code: Code): string[] => code.flatMap((part) => (typeof part === "string" ? part : flatten(part)));
  const lines = flatten(new ModuleWriter(new Swarm(seed), ticks).write());
  return lines.map((line) => (/^\.|:$/.test(line) ? `${line}\n` : `  ${line}\n`)).join("");
}

class ModuleWriter {
  /** Of a thousand operands, how many are of any kind. */
  private readonly wildness: number;
  private labelCount = 0;

  constructor(
    private readonly random: Swarm,
    private readonly ticks: number,
  ) {
    this.wildness = random.pick([0, 0, 0, 3, 10, 60]);
  }

  write(): Code {
    const { random } = this;
    const kinds = (most: number): Kind[] => random.several(0, most, () => this.someKind());
    const functions = random.several(1, 3, (i) => ({ id: `f${i}`, name: `f${i}`, parameters: kinds(7), captures: [] }));
    const tick = (): Code => [
      ["get_global t", constant(1), "add", "set_global t"],
      functions.map(({ id, parameters }) => [call(id, ...parameters.map((kind) => this.now(kind))), "print"]),
    ];
    const ticking = (body: Code): Code => [
      ["again:", "get_global t", constant(this.ticks), "less", "jump_if_false done"],
      [tick(), body, "jump again", "done:", "nil", "return"],
    ];
    const script = { locals: kinds(4), captures: [], callees: [], isLeaf: false };
    return [
      ".function script",
      [...functions.map(({ id }) => id), "resume"].map((id) => [`closure ${id}`, `define_global ${id}`]),
      [constant(0), "define_global t"],
      KINDS.map((kind) => this.timeline(kind)),
      ticking(random.percent(40) ? [this.setLocals(script, 0), this.blocks(script, 4), "print"] : []),
      [".function resume", ticking([])],
      [".function init arity=1", "get_local 0", "get_local 1", "set_field x", "pop", "get_local 0", "return"],
      functions.map((signature, i) => this.function(signature, functions.slice(i + 1), false)),
      LEAVES.map((signature) => this.function(signature, [], true)),
    ];
  }

  private someKind(): Kind {
    return this.random.percent(45) ? "number" : this.random.pick(KINDS);
  }

  private now(kind: Kind): Code {
    return [`get_global ${kind}_line`, "get_global t", "get_index"];
  }

  /** Also defines a global that is named after the kind, for the timelines after it and for all functions. */
  private timeline(kind: Kind): Code {
    const { random, ticks } = this;
    const usual = (): Code => this.fresh(kind, (part) => [`get_global some_${part}`]);
    const set = (at: number, value: Code): Code => [`get_global ${kind}_line`, constant(at), value, "set_index", "pop"];
    const unusual = (): Code => {
      if (random.percent(25)) return random.pick([["nil"], ["get_global some_string"], [constant(1), "new_cell"]]);
      if (kind !== "number" && kind !== "index") return usual();
      return [constant(random.pick(kind === "number" ? EDGE_NUMBERS : EDGE_INDICES))];
    };
    return [
      [
        usual(),
        `define_global some_${kind}`,
        call("list", [constant(ticks + 1)], usual()),
        `define_global ${kind}_line`,
      ],
      random.several(0, 4, () => set(random.below(ticks >> 2), usual())),
      random.several(0, kind === "number" ? 6 : 2, () => set(random.between(ticks >> 2, ticks), unusual())),
    ];
  }

  private closure({ id, captures }: Signature, part: (kind: Kind) => Code): Code {
    return [captures.map(part), `closure ${id}`];
  }

  private fresh(kind: Kind, part: (kind: Kind) => Code): Code {
    const { random } = this;
    const makers: Record<Kind, () => Code> = {
      number: () => [constant(random.pick(random.percent(93) ? SMALL_NUMBERS : EDGE_NUMBERS))],
      index: () => [constant(random.below(3))],
      flag: () => [random.pick(["true", "false", "nil"])],
      string: () => [`constant "${random.pick(["a", "b", "ab", "é😀"])}"`],
      list: () => [part("number"), part("number"), part("number"), "list 3"],
      cell: () => [part("number"), "new_cell"],
      closure: () => this.closure(random.pick(LEAVES), part),
      class: () => {
        const methods = [["closure init"], this.closure(LEAVES[random.below(2)], part), this.closure(LEAVES[2], part)];
        return [random.shuffled(methods), `class K${random.below(2)} 3`];
      },
      instance: () => [part("class"), part("number"), "call 1"],
    };
    return makers[kind]();
  }

  private function({ id, name, parameters, captures }: Signature, callees: Signature[], isLeaf: boolean): Code {
    const locals = [...parameters, ...this.random.several(1, isLeaf ? 2 : 8, () => this.someKind())];
    const place = { locals, captures, callees, isLeaf };
    return [
      `.function ${id} arity=${parameters.length} captures=${captures.length} name=${name}`,
      [this.setLocals(place, parameters.length), this.blocks(place, isLeaf ? 2 : 9), "return"],
    ];
  }

  private setLocals(place: Place, first: number): Code {
    return place.locals.map((kind, i) =>
      i < first ? [] : [this.value(kind, { ...place, locals: place.locals.slice(0, i) }, 1), `set_local ${i + 1}`],
    );
  }

  /** Leaves one number. Each block starts with its own count of numbers on the stack. */
  private blocks(place: Place, most: number): Code {
    const { random } = this;
    const fuel = place.locals.length + 1;
    const label = (): string => `L${this.labelCount++}`;
    const blocks = random.several(1, most, () => ({ name: label(), depth: random.below(3) }));
    const end = { name: label(), depth: 1 };
    const adjust = (from: number, to: number): Code =>
      Array.from({ length: Math.abs(to - from) }, (_, i) =>
        to > from ? this.value("number", place, 1) : [from - i > 1 ? "subtract" : "print"],
      );
    const body = blocks.map(({ name, depth }, index) => {
      const choice = random.below(blocks.length + 1);
      const target = blocks[choice] ?? end;
      const skip = label();
      const spendFuel = [`get_local ${fuel}`, constant(1), "subtract", "dup", `set_local ${fuel}`, constant(0), "less"];
      const jump = [random.pick(["jump_if_true", "jump_if_false"]), target.name].join(" ");
      return [
        `${name}:`,
        random.several(0, 3, () => this.statement(place, depth)),
        adjust(depth, target.depth),
        choice <= index ? [spendFuel, `jump_if_true ${skip}`] : [],
        random.percent(20) && choice <= index ? `jump ${target.name}` : [this.value("flag", place, 2), jump],
        `${skip}:`,
        adjust(target.depth, (blocks[index + 1] ?? end).depth),
      ];
    });
    const sum = place.locals.map((kind, i) => (kind === "number" ? [`get_local ${i + 1}`, "add"] : []));
    const start = [constant(random.between(2, 9)), `set_local ${fuel}`, adjust(0, blocks[0].depth)];
    return [start, body, `${end.name}:`, sum];
  }

  /** Leaves the stack as deep as it was. */
  private statement(place: Place, depth: number): Code {
    const { random } = this;
    const value = (kind: Kind): Code => this.value(kind, place, random.between(1, 3));
    const near = (kind: Kind): Code => this.value(kind, place, random.below(2));
    const local = random.below(place.locals.length);
    const peer = place.locals.lastIndexOf(place.locals[local]);
    const kind = this.someKind();
    return random.choose<Code>({
      setLocal: [local < place.locals.length && 12, () => [value(place.locals[local]), `set_local ${local + 1}`]],
      exchange: [
        peer > local && 6,
        () => [`get_local ${local + 1}`, `get_local ${peer + 1}`, `set_local ${local + 1}`, `set_local ${peer + 1}`],
      ],
      setGlobal: [3, () => [value(kind), `${random.pick(["set", "define"])}_global some_${kind}`]],
      setCell: [4, () => [value("number"), near("cell"), "set_cell"]],
      setField: [4, () => [near("instance"), value("number"), `set_field ${random.pick([..."xxxyzw"])}`, "pop"]],
      setIndex: [4, () => [near("list"), near("index"), value("number"), "set_index", "pop"]],
      push: [1, () => [call("push", near("list"), near("number")), "pop"]],
      combine: [depth > 0 && 5, () => [value("number"), random.pick(["add", "subtract", "multiply"])]],
      swap: [depth > 1 && 4, () => ["swap"]],
      print: [3, () => [value(kind), "print"]],
    });
  }

  private value(wanted: Kind, place: Place, depth: number): Code {
    const { random } = this;
    const isWild = random.below(1000) < this.wildness;
    if (isWild && random.percent(20)) return this.anything(place);
    const kind = isWild ? random.pick(KINDS) : wanted;
    const sub = (part: Kind): Code => this.value(part, place, depth - 1);
    const reads = (kinds: readonly Kind[], opcode: string, first: number): string[] =>
      kinds.flatMap((it, i) => (it === kind ? `${opcode} ${first + i}` : []));
    const slots = [...reads(place.locals, "get_local", 1), ...reads(place.captures, "get_capture", 0)];
    if (depth > 0 && random.percent(80)) return random.choose(this.productions(kind, place, sub));
    if (slots.length > 0 && random.percent(75)) return [random.pick(slots)];
    if ((kind === "number" || kind === "index") && random.percent(60)) return this.fresh(kind, sub);
    return random.percent(50) ? this.now(kind) : [`get_global some_${kind}`];
  }

  /** Local 0, a native, or a call with any number of any arguments. */
  private anything(place: Place): Code {
    const { random } = this;
    const native = [`get_global ${random.pick(NATIVES)}`];
    const args = random.several(0, 3, () => this.value(random.pick(KINDS), place, 0));
    return random.pick([["get_local 0"], native, [native, args, `call ${args.length}`]]);
  }

  private productions(kind: Kind, place: Place, sub: (kind: Kind) => Code): Productions<Code> {
    const { random } = this;
    const method = random.pick(["method", "other"]);
    const fresh = { [`fresh ${kind}`]: [4, () => this.fresh(kind, sub)] as const };
    switch (kind) {
      case "number":
        return this.numbers(place, sub);
      case "index":
        return { ...fresh, lowBit: [4, () => call("bitAnd", sub("number"), [constant(1)])] };
      case "flag":
        return {
          ordering: [
            8,
            () => [sub("number"), sub("number"), random.pick(["less", "less_equal", "greater_equal", "greater"])],
          ],
          equality: [4, () => [sub(this.someKind()), sub(this.someKind()), random.pick(["equal", "not_equal"])]],
          selfEquality: [1, () => [sub(this.someKind()), "dup", "equal"]],
          periodic: [4, () => ["get_global t", constant(random.between(2, 4)), "modulo", constant(0), "equal"]],
          not: [2, () => [sub(random.percent(70) ? "flag" : this.someKind()), "not"]],
        };
      case "string":
        return {
          ...fresh,
          joined: [4, () => call("substring", [sub("string"), sub("string"), "add"], [constant(1)], [constant(2)])],
          shown: [2, () => call("str", sub(this.someKind()))],
        };
      case "closure":
        return {
          ...fresh,
          bound: [2, () => [sub("instance"), `get_field ${method}`]],
          boundSuper: [2, () => [sub(this.someKind()), sub("class"), `get_super ${method}`]],
        };
      case "class":
        return {
          ...fresh,
          known: [30, () => this.now("class")],
          subclass: [3, () => [this.now("class"), this.closure(random.pick(LEAVES), sub), "subclass Sub 1"]],
        };
      default:
        return fresh;
    }
  }

  private numbers({ isLeaf, callees }: Place, sub: (kind: Kind) => Code): Productions<Code> {
    const { random } = this;
    const method = random.pick(["method", "other"]);
    const callee = random.pick(callees);
    return {
      arithmetic: [16, () => [sub("number"), sub("number"), random.pick(["add", "add", "subtract", "multiply"])]],
      division: [3, () => [sub("number"), sub("number"), random.pick(["divide", "modulo", "modulo"])]],
      reduction: [4, () => [sub("number"), constant(random.pick([3, 8, 1000])), "modulo"]],
      twice: [2, () => [sub("number"), "dup", random.pick(["add", "subtract", "multiply"])]],
      swapped: [2, () => [sub("number"), sub("number"), "swap", "subtract"]],
      negate: [1, () => [sub("number"), "negate"]],
      bits: [3, () => call(random.pick(["bitAnd", "bitXor", "shiftLeft", "shiftRight"]), sub("number"), sub("number"))],
      length: [1, () => call("len", sub(random.pick(["list", "string"])))],
      getCell: [4, () => [sub("cell"), "get_cell"]],
      getIndex: [4, () => [sub("list"), sub("index"), "get_index"]],
      getField: [4, () => [sub("instance"), "get_field x"]],
      callValue: [!isLeaf && 3, () => [sub("closure"), sub("number"), "call 1"]],
      invoke: [!isLeaf && 3, () => [sub("instance"), sub("number"), `invoke ${method} 1`]],
      invokeSuper: [
        !isLeaf && 2,
        () => [sub(this.someKind()), sub("number"), sub("class"), `invoke_super ${method} 1`],
      ],
      callByName: [callee !== undefined && 1, () => call(callee.id, ...callee.parameters.map(sub))],
    };
  }
}
