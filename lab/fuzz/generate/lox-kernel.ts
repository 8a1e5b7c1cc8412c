/**
 * Small Lox programs of one loop nest, in which nearly every line gives a pass something to decide: whole-number
 * arithmetic on counters and bounds, reads and writes of a few places that may be the same, and objects that may escape.
 *
 * The kernel is trained on small positive integers and on objects that differ. Each probe then changes an argument or
 * two, and the training between probes lets the code be compiled again.
 */

import { loxNumber } from "./lox-expressions.ts";
import { braced } from "./lox-statements.ts";
import { EDGE_NUMBERS } from "./numbers.ts";
import { Swarm } from "./swarm.ts";

const PRELUDE = [
  ...braced("class P", ["init(x) { this.x = x; this.y = 1; }", "get() { return this.x; }"]),
  ...braced("class Q < P", ["init(x) { this.y = 2; this.x = x; }", "get() { return this.y + super.get(); }"]),
  "var g = 0;",
  "var kept = P(0);",
  // Its loop keeps it from being inlined.
  ...braced(
    "fun opaque(o, l)",
    braced("for (var k = 0; k < 1; k = k + 1)", ["g = g + 1;", "o.x = o.x + 1;", "l[0] = l[0] + 1;", "kept.y = g;"]),
  ),
];
const PARAMETERS = "a, b, c, p, q, l, m";
const CONSTANTS = [1, 1, 2, 2, 3, 5, 8, 0, -1, -3, 1000, 2 ** 16, 2 ** 30, 2 ** 31 - 1];
const PROBES = [0, 0, 0, -1, -1, -2, -5, 3, 4, 5, 6];

export function randomKernel(seed: number, ticks: number): string {
  return `${new KernelWriter(new Swarm(seed)).write(ticks).join("\n")}\n`;
}

class KernelWriter {
  /** The numbers that can be read here. */
  private names = ["a", "b", "c"];
  private counters: string[] = [];
  private nameCount = 0;
  private isInHelper = true;

  constructor(private readonly random: Swarm) {}

  write(ticks: number): string[] {
    const { random } = this;
    const helper = [...this.block(random.below(3)), `return ${this.number(2)} + ${this.number(1)};`];
    this.isInHelper = false;
    this.names.push("s", "u");
    const locals = ["var s = a;", "var u = 1;", "var v = P(b);", "var w = [a, b, c];", "var cell = c;"];
    const kernel = [
      ...locals,
      "fun next(by) { cell = cell + by; return cell; }",
      ...this.block(random.below(2)),
      ...this.loop(random.between(2, 8)),
      `print [${["s", "u", "cell", "v.x", "v.y", "w[0]", "w[2]"].filter(() => random.percent(70)).join(", ")}];`,
    ];
    const probes = random.several(6, 16, () => `plan[${random.between(ticks >> 3, ticks)}] = ${this.probe()};`);
    return [
      ...PRELUDE,
      ...braced(`fun helper(${PARAMETERS})`, helper),
      ...braced(`fun kernel(${PARAMETERS})`, kernel),
      `var plan = list(${ticks + 1}, [${random.between(1, 2)}, ${random.between(2, 9)}, 3, P, false]);`,
      ...probes,
      "var t = 0;",
      ...braced("fun resume()", [
        ...braced(`while (t < ${ticks})`, [
          "var row = plan[t = t + 1];",
          "var p = row[3](4);",
          "var l = [2, 0, 1, 3, 1];",
          "g = 0;",
          "kept = P(1);",
          "kernel(row[0], row[1], row[2], p, row[4] and p or P(6), l, row[4] and l or [1, 2, 0, 4]);",
          "print [g, p.x, p.y, kept.x, l];",
        ]),
      ]),
      "resume();",
    ];
  }

  private probe(): string {
    const { random } = this;
    const odd = (): string => (random.percent(4) ? "nil" : loxNumber(random.pick(random.pick([PROBES, EDGE_NUMBERS]))));
    const numbers = [1, 2, 3].map((usual) => (random.percent(45) ? odd() : usual));
    return `[${numbers.join(", ")}, ${random.percent(15) ? "Q" : "P"}, ${random.percent(25)}]`;
  }

  private place(): string {
    const { random, counters, isInHelper } = this;
    const list = (): string => random.pick(["l", "m"]);
    const name = (): string => random.pick([...this.names, ...counters]);
    const computed = (): string => `(${name()} ${random.pick([..."+-*"])} ${name()})`;
    return random.choose({
      local: [!isInHelper && 4, () => random.pick(["s", "u"])],
      global: [2, () => "g"],
      field: [4, () => random.pick(["p.x", "p.x", "q.x", "q.y", "kept.x", "kept.y"])],
      fresh: [!isInHelper && 4, () => random.pick(["v.x", "v.y", "w[0]", "w[2]", "cell"])],
      fixedElement: [2, () => `${list()}[${random.below(2)}]`],
      element: [2, () => `${list()}[${name()} % 4]`],
      counted: [counters.length > 0 && 3, () => `${list()}[${random.pick(counters)}${random.pick(["", "", " + 1"])}]`],
      computed: [1, () => `${list()}[${random.pick([`bitAnd(${computed()}, 3)`, `${computed()} % 3`])}]`],
    });
  }

  private number(depth: number): string {
    const { random, counters } = this;
    const constant = (): string => loxNumber(random.pick(CONSTANTS));
    if (depth === 0) {
      return random.choose({
        name: [8, () => random.pick(this.names)],
        counter: [counters.length > 0 && 6, () => random.pick(counters)],
        constant: [3, constant],
        read: [4, () => this.place()],
      });
    }
    const sub = (): string => this.number(random.below(depth));
    return random.choose({
      add: [6, () => `(${sub()} + ${sub()})`],
      subtract: [4, () => `(${sub()} - ${sub()})`],
      multiply: [6, () => `(${sub()} * ${sub()})`],
      remainder: [3, () => `(${sub()} % ${random.percent(60) ? constant() : sub()})`],
      shift: [2, () => `floor(${sub()} / ${random.pick([2, 4, 2 ** 31, 3])})`],
      bits: [2, () => `${random.pick(["bitAnd", "bitOr", "bitXor", "shiftLeft", "shiftRight"])}(${sub()}, ${sub()})`],
      unary: [1, () => `${random.pick(["-", "abs", "floor"])}(${sub()})`],
      getter: [1, () => `${random.pick(["p", "q"])}.get()`],
      helper: [!this.isInHelper && 2, () => `helper(${sub()}, ${sub()}, c, ${random.pick(["p", "v"])}, q, l, m)`],
      closure: [!this.isInHelper && 1, () => `next(${sub()})`],
    });
  }

  private condition(): string {
    const { random } = this;
    return `${this.number(random.below(2))} ${random.pick(["<", "<=", ">", ">=", "==", "!="])} ${this.number(0)}`;
  }

  private block(size: number): string[] {
    const outer = [...this.names];
    const lines = Array.from({ length: size }, () => this.statement(size >> 1)).flat();
    this.names = outer;
    return lines;
  }

  private statement(size: number): string[] {
    const { random, counters, isInHelper } = this;
    const value = (): string => this.number(random.between(1, 2));
    const object = (): string => random.pick(isInHelper ? ["p", "q"] : ["p", "q", "v"]);
    const declare = (): string[] => {
      const line = `var x${this.nameCount} = ${value()};`;
      this.names.push(`x${this.nameCount++}`);
      return [line];
    };
    return random.choose({
      print: [8, () => [`print ${value()};`]],
      declare: [4, declare],
      write: [6, () => [`${this.place()} = ${value()};`]],
      accumulate: [!isInHelper && 4, () => [`s = s ${random.pick([..."+-*"])} ${this.number(random.below(2))};`]],
      exchange: [!isInHelper && 1, () => ["{ var held = s; s = u; u = held; }"]],
      unused: [1, () => [`${this.place()};`]],
      opaque: [2, () => [`opaque(${object()}, ${random.pick(isInHelper ? ["l"] : ["l", "m", "w"])});`]],
      escape: [1, () => [`if (${this.condition()}) kept = ${object()};`]],
      renew: [!isInHelper && 2, () => [random.pick([`v = P(${value()});`, `w = [w[1], ${value()}, w[0]];`])]],
      reshape: [1, () => [`${object()}.z${random.below(4)} = ${value()};`]],
      resize: [1, () => [random.pick([`if (len(m) < 9) push(m, ${value()});`, "if (len(m) > 4) pop(m);"])]],
      leave: [counters.length > 0 && 1, () => [`if (${this.condition()}) ${random.pick(["break", "continue"])};`]],
      if: [size > 0 && 3, () => braced(`if (${this.condition()})`, this.block(size))],
      loop: [size > 0 && !isInHelper && counters.length < 2 && 1, () => this.loop(size)],
    });
  }

  /** Whatever the arguments are, it ends within a few rounds. */
  private loop(size: number): string[] {
    const { random } = this;
    const i = `i${this.nameCount++}`;
    const bound = (): string => `(${random.pick(["a", "b", "c"])} % 8)`;
    const head = random.choose({
      toConstant: [2, () => `0; ${i} < 3; ${i} = ${i} + 1`],
      toLength: [2, () => `0; ${i} < len(${random.pick(["l", "m"])}) - ${random.below(2)}; ${i} = ${i} + 1`],
      toArgument: [3, () => `0; ${i} ${random.pick(["<", "<="])} c and ${i} < 8; ${i} = ${i} + 1`],
      fromArgument: [2, () => `${bound()}; ${i} < 3; ${i} = ${i} + 1`],
      down: [2, () => `2; ${i} ${random.pick([">", ">="])} ${bound()} - 2; ${i} = ${i} - 1`],
    });
    this.counters.push(i);
    const body = this.block(size);
    this.counters.pop();
    return braced(`for (var ${i} = ${head})`, body);
  }
}
