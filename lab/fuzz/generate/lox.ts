/**
 * Random Lox programs that get hot and then change their types, shapes and callees.
 *
 * A program runs for some hundred ticks. Its inputs are timelines: lists with a value for each tick, steady at first.
 * Changes thus arrive as data and meet the guards of compiled code, where a branch on the tick would only leave that
 * code as unreached. An error ends one tick, and `resume` goes on with the next.
 */

import { Expressions, loxNumber } from "./lox-expressions.ts";
import { type NamedFunction, Rank, scopeOf, TYPES, type Type, type Variable, type World } from "./lox-scope.ts";
import { braced, Statements } from "./lox-statements.ts";
import { EDGE_INDICES, EDGE_NUMBERS } from "./numbers.ts";
import { Swarm } from "./swarm.ts";

const HELPERS = [
  "fun same(x) { return x; }",
  "fun plus(a, b) { return a + b; }",
  "fun size(x) { return len(x); }",
  "fun cut(s) { if (len(s) > longest) return substring(s, len(s) - 3, len(s)); return s; }",
  "fun letter(s, i) { i = i % len(s); return substring(s, i, i + 1); }",
  "fun fill(line, from, to, step, value) { for (var i = from; i < to; i = i + step) line[i] = value; }",
];
const SELF: Variable = { name: "this", type: "object", isFixed: true };
const TICK: Variable = { name: "t", type: "number", isFixed: true };

/** The default tier needs some hundred `ticks` to compile anything; the eager tier needs a few. */
export function randomLox(seed: number, ticks: number): string {
  return `${new ProgramWriter(new Swarm(seed), ticks).write().join("\n")}\n`;
}

class ProgramWriter {
  private readonly world: World;
  private readonly expressions: Expressions;
  private readonly statements: Statements;
  private readonly globals: Variable[] = [TICK];
  private readonly classes = ["Root"];

  constructor(
    private readonly random: Swarm,
    private readonly ticks: number,
  ) {
    const optional = TYPES.filter((type) => type !== "objectList" && type !== "maker" && random.percent(25));
    const fields = (["number", "number", ...optional] as const).map((type, i) => ({ name: `${type[0]}_${i}`, type }));
    const makers = random.several(1, random.pick([1, 2, 3, 9]), (i) => `Maker${i}`);
    const timelines = (["number", "number", "number", "index", ...TYPES] as const)
      .filter(() => random.percent(75))
      .map((type, i) => ({ name: `${type}s${i}`, type }));
    this.world = { fields, makers, functions: [], timelines, localCount: 0 };
    this.expressions = new Expressions(random, this.world);
    this.statements = new Statements(random, this.world, this.expressions);
  }

  write(): string[] {
    const { random, world, expressions } = this;
    const variables = random.several(0, 5, (i) => ({ name: `global${i}`, type: this.statements.someType() }));
    this.globals.push(...variables.map((variable) => ({ ...variable, isFixed: random.percent(25) })));
    const unaries = random.several(1, 3, (i) => `unary${i}`);
    const define = ({ name, type }: Variable): string => `var ${name} = ${expressions.constant(type)};`;
    return [
      `var ticks = ${this.ticks};`,
      `var longest = ${random.pick([6, 20, 70])};`,
      "var t = 0;",
      ...HELPERS,
      ...random.several(0, 2, () => this.namedFunction(Rank.leaf)).flat(),
      ...this.root(),
      ...world.makers.flatMap((name) => this.maker(name)),
      ...unaries.flatMap((name) => this.statements.unary(`fun ${name}`, Rank.middle, this.globals, random.below(3))),
      ...random.several(1, 3, () => this.namedFunction(Rank.top)).flat(),
      "var base = nil;",
      "base = Root(1, 2);",
      ...world.fields.filter(({ type }) => type === "object").map(({ name }) => `base.${name} = base;`),
      ...variables.map(define),
      ...world.timelines.flatMap((timeline) => this.timeline(timeline, unaries)),
      ...this.driver(variables),
    ];
  }

  private namedFunction(rank: Rank): string[] {
    const { random, statements, world } = this;
    const name = `function${world.functions.length}`;
    const parameters = random.several(0, random.pick([2, 3, 4, 10]), () => statements.local(statements.someType()));
    const result = random.percent(30) ? "any" : statements.someType();
    const scope = scopeOf({ rank, result, cost: 0 }, [...this.globals, ...parameters]);
    const lines = statements.functionBody(scope, random.below(rank === Rank.top ? random.pick([5, 10, 20]) : 4));
    const depth = parameters.find(({ type }) => type === "index");
    if (depth !== undefined && random.percent(50)) {
      const args = parameters.map((it) => (it === depth ? `${it.name} - 1` : it.name));
      lines.unshift(`if (${depth.name} > 0 and ${depth.name} < 20) print ${name}(${args.join(", ")});`);
    }
    world.functions.push({ name, parameters: parameters.map(({ type }) => type), result, rank, cost: scope.body.cost });
    return braced(`fun ${name}(${parameters.map((it) => it.name).join(", ")})`, lines);
  }

  /** In a random order and among others, which gives each maker its own shape. */
  private setFields(receiver: string): string[] {
    const { random, expressions } = this;
    const lines = this.world.fields.map(
      ({ name, type }, i) => `${receiver}.${name} = ${["a", "b"][i] ?? expressions.constant(type)};`,
    );
    const extras = random.several(0, random.pick([0, 1, 6]), () => `${receiver}.extra${random.below(6)} = a;`);
    const surplus = random.percent(2) ? random.several(30, 130, (i) => `${receiver}.more${i} = b;`).join(" ") : [];
    return random.shuffled(lines.concat(extras, surplus));
  }

  private method(name: "low" | "high", hasSuper: boolean): string[] {
    const rank = name === "low" ? Rank.leaf : Rank.middle;
    return this.statements.unary(name, rank, [...this.globals, SELF], this.random.below(3), hasSuper);
  }

  private root(): string[] {
    const init = braced("init(a, b)", this.setFields("this"));
    return braced("class Root", [...init, ...this.method("low", false), ...this.method("high", false)]);
  }

  private maker(name: string): string[] {
    const { random } = this;
    if (random.percent(20)) {
      const methods = braced(`class Bare${name}`, [...this.method("low", false), ...this.method("high", false)]);
      const body = [`var made = Bare${name}();`, ...this.setFields("made"), "return made;"];
      return [...methods, ...braced(`fun ${name}(a, b)`, body)];
    }
    const head = `class ${name} < ${random.pick(this.classes)}`;
    this.classes.push(name);
    const init = random.percent(60)
      ? this.setFields("this")
      : [`this.extra${random.below(6)} = b;`, "super.init(b, a);"];
    return braced(head, [
      ...(random.percent(80) ? braced("init(a, b)", init) : []),
      ...(["low", "high"] as const).flatMap((method) => (random.percent(50) ? this.method(method, true) : [])),
    ]);
  }

  private timeline({ name, type }: Variable, unaries: readonly string[]): string[] {
    const { random, expressions, ticks } = this;
    const object = (): string => `${expressions.constant("maker")}(${random.below(9)}, ${random.below(9)})`;
    const values: Partial<Record<Type, () => string>> = {
      object,
      objectList: () => `[${object()}, ${object()}, ${object()}]`,
      function: () => random.pick([...unaries, ...unaries, "abs", "sqrt", "base.low", `${object()}.high`]),
    };
    const usual = values[type] ?? (() => expressions.constant(type));
    const unusual = type === "number" ? () => loxNumber(random.pick(EDGE_NUMBERS)) : usual;
    const wrong = (): string =>
      type === "index" ? loxNumber(random.pick(EDGE_INDICES)) : random.pick([expressions.constant("any"), "[]", '""']);
    const late = (): number => random.between(ticks >> 2, ticks);
    const fill = (from: number, to: number | string, step: number, value: string): string =>
      `fill(${name}, ${from}, ${to}, ${step}, ${value});`;
    const phase = (from: number): string =>
      fill(from, Math.min(ticks, from + random.pick([1, 1, 5, ticks >> 2])), random.between(1, 3), unusual());
    return [
      `var ${name} = list(ticks + 1, ${usual()});`,
      ...random.several(0, random.pick([0, 2, 9]), (i) => fill(i, "ticks", random.between(2, 11), usual())),
      ...random.several(0, type === "number" ? 5 : 2, () => phase(late())),
      ...random.several(0, type === "index" ? 3 : random.below(2), () => `${name}[${late()}] = ${wrong()};`),
    ];
  }

  private call({ name, parameters }: NamedFunction): string {
    const { random, world, expressions } = this;
    const argument = (type: Type): string => {
      const timelines = world.timelines.filter((timeline) => timeline.type === type);
      if (timelines.length > 0 && random.percent(75)) return `${random.pick(timelines).name}[t]`;
      if (type !== "number") return expressions.constant(type);
      // These cross zero, or the end of the integers, at some tick.
      const when = random.below(this.ticks);
      return random.pick(["t", "t % 7", `${when} - t`, `t + ${2 ** 31 - when}`, `${when - 2 ** 31} - t`]);
    };
    return `print ${name}(${parameters.map(argument).join(", ")});`;
  }

  /** At one tick, a recursion that outgrows the compiled stack, or any stack. */
  private dive(): string[] {
    const { random, expressions } = this;
    const scope = scopeOf({ rank: Rank.top, result: undefined, cost: 0 }, this.globals);
    const kept = random.pick(["n", "[n][0]", "same(n)"]);
    return [
      "var depths = list(ticks + 1, 3);",
      `depths[${random.between(this.ticks >> 1, this.ticks)}] = ${random.pick([3000, 3000, 40_000, 300_000])};`,
      ...braced("fun dive(n, x)", [
        `if (n <= 0) return ${expressions.of("number", scope, 2)};`,
        `var kept = [${kept}, x];`,
        "return dive(n - 1, x + 0.5) + kept[0] - kept[1];",
      ]),
    ];
  }

  private driver(variables: readonly Variable[]): string[] {
    const { random, world, statements, expressions } = this;
    const calls = world.functions.filter(({ rank }) => rank === Rank.top).map((callee) => this.call(callee));
    const dive = random.percent(4) ? this.dive() : [];
    if (dive.length > 0) calls.push("print dive(depths[t], t);");
    const changing = this.globals.filter(({ isFixed }) => !isFixed);
    const resets = changing.map(({ name, type }) => `${name} = ${expressions.constant(type)};`);
    const report = `print [${[...variables.map(({ name }) => name), "base.n_0", "base.n_1"].join(", ")}];`;
    const tick = [...calls, ...braced("if (t % 8 == 0)", [report, ...resets, "base.n_0 = 1;", "base.n_1 = t;"])];
    // Globals that only the script writes survive calls, and so are optimized in their own way.
    const own = random.several(1, 3, (i) => ({ name: `own${i}`, type: statements.someType() }));
    const scope = scopeOf({ rank: Rank.top, result: undefined, cost: 0 }, [...this.globals, ...own]);
    const inScript = (): string[] => [
      ...own.map(({ name, type }) => `var ${name} = ${expressions.constant(type)};`),
      ...braced("while (t < ticks)", [
        "t = t + 1;",
        ...statements.sequence(scope, random.between(2, 10)),
        ...(random.percent(50) ? ["tick();"] : []),
      ]),
      `print [${own.map(({ name }) => name).join(", ")}];`,
    ];
    return [
      ...dive,
      ...braced("fun tick()", tick),
      ...braced("fun resume()", braced("while (t < ticks)", ["t = t + 1;", "tick();"])),
      ...(random.percent(35) ? inScript() : ["resume();"]),
    ];
  }
}
