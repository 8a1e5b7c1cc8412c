/** Random Lox statements, one to a line. Every loop has a counter that its body leaves alone. */

import { type Expressions, loxNumber } from "./lox-expressions.ts";
import { Rank, type Scope, scopeOf, TYPES, type Type, type Variable, type World } from "./lox-scope.ts";
import type { Productions, Swarm } from "./swarm.ts";

const TYPICAL_ITERATIONS = 4;
const MAX_REPEATS = 20;
const MAX_LIST_LENGTH = 12;

export function braced(head: string, lines: readonly string[]): string[] {
  return [`${head} {`.trimStart(), ...lines.map((line) => `  ${line}`), "}"];
}

export class Statements {
  constructor(
    private readonly random: Swarm,
    private readonly world: World,
    private readonly expressions: Expressions,
  ) {}

  someType(): Type {
    const { random } = this;
    const weights: Partial<Record<Type, number>> = { number: 14, object: 5, list: 3, any: 2, index: 2, string: 3 };
    return random.choose(
      Object.fromEntries(TYPES.map((type) => [`${type} variable`, [weights[type] ?? 1, () => type] as const])),
    );
  }

  /** About `size` statements, nested ones included. What they declare is added to the scope. */
  sequence(scope: Scope, size: number): string[] {
    const lines: string[] = [];
    for (let left = size; left > 0; left--) {
      const nested = this.random.percent(40) ? this.random.below(left) : 0;
      lines.push(...(nested > 0 ? this.compound(scope, nested) : this.simple(scope)));
      left -= nested;
    }
    return lines;
  }

  /** Ends in a `return`. */
  functionBody(scope: Scope, size: number): string[] {
    const { random } = this;
    const first = scope.variables.length;
    const lines = this.sequence(scope, size);
    const { result = "any" } = scope.body;
    const numbers = scope.variables.slice(first).filter(({ type }) => type === "number" && random.percent(70));
    const terms = [this.value(result, scope), ...numbers.map(({ name }) => name)];
    if (result === "number") return [...lines, `return ${terms.join(" + ")};`];
    return [
      ...lines,
      result === "any" && terms.length > 1 ? `return str([${terms.join(", ")}]);` : `return ${terms[0]};`,
    ];
  }

  local(type: Type, more: Partial<Variable> = {}): Variable {
    return { name: `${type[0]}${this.world.localCount++}`, type, ...more };
  }

  private value(type: Type, scope: Scope): string {
    const depth = this.random.between(1, 3);
    return type === "number" ? this.expressions.tamed(scope, depth) : this.expressions.of(type, scope, depth);
  }

  private simple(scope: Scope): string[] {
    const { random, expressions, world } = this;
    const { result, rank } = scope.body;
    const value = (type: Type): string => this.value(type, scope);
    const near = (type: Type): string => expressions.of(type, scope, random.below(2));
    const target = expressions.variable(this.someType(), scope, true);
    const sum = expressions.variable("number", scope, true)?.name;
    const text = expressions.variable("string", scope, true)?.name;
    const list = expressions.variable("list", scope)?.name;
    const object = expressions.variable("object", scope)?.name ?? "base";
    const field = random.pick(world.fields);
    const extra = `${object}.extra${random.below(6)}`;
    const line = random.choose({
      declare: [14, () => this.declare(scope, this.someType())],
      assign: [target !== undefined && 10, () => `${target?.name} = ${value(target?.type ?? "any")};`],
      accumulate: [sum !== undefined && 10, () => `${sum} = ${sum} ${random.pick([..."++-*"])} ${near("number")};`],
      append: [text !== undefined && 8, () => `${text} = cut(${random.shuffled([text, near("string")]).join(" + ")});`],
      rotate: [target !== undefined && 2, () => this.rotate(scope, target as Variable)],
      setField: [8, () => `${near("object")}.${field.name} = ${value(field.type)};`],
      addField: [2, () => `${extra} = ${value("any")};`],
      addAndRead: [1, () => `{ ${extra} = ${value("number")}; print ${extra}; }`],
      setElement: [5, () => `${expressions.element("list", scope, near)} = ${value("number")};`],
      setMember: [1, () => `${expressions.element("objectList", scope, near)} = ${value("object")};`],
      push: [
        list !== undefined && 2,
        () => `if (len(${list}) < ${MAX_LIST_LENGTH}) push(${list}, ${value("number")});`,
      ],
      pop: [list !== undefined && !scope.isInLoop && 2, () => `if (len(${list}) > 3) print pop(${list});`],
      hideMethod: [rank === Rank.top && 1, () => `if (${value("boolean")}) ${object}.high = ${near("function")};`],
      print: [4, () => `print ${value(random.pick(["number", "number", "any"]))};`],
      unused: [2, () => `${value(this.someType())};`],
      leaveLoop: [scope.isInLoop && 3, () => `if (${value("boolean")}) ${random.pick(["break", "continue"])};`],
      returnEarly: [result !== undefined && 1, () => `if (${value("boolean")}) return ${value(result ?? "any")};`],
    });
    return [line];
  }

  private declare(scope: Scope, type: Type): string {
    const variable = this.local(type);
    const line = `var ${variable.name} = ${this.value(type, scope)};`;
    scope.variables.push(variable);
    return line;
  }

  /** In a loop, this makes phis that feed each other, and so cycles of moves. */
  private rotate(scope: Scope, first: Variable): string {
    const others = this.random.several(1, 3, () => this.expressions.variable(first.type, scope, true) ?? first);
    const names = [...new Set([first, ...others])].map(({ name }) => name);
    return `{ var held = ${first.name}; ${names.map((name, i) => `${name} = ${names[i + 1] ?? "held"};`).join(" ")} }`;
  }

  private compound(scope: Scope, size: number): string[] {
    const { random } = this;
    const block = (count: number): string[] => this.sequence({ ...scope, variables: [...scope.variables] }, count);
    const condition = (): string => this.value(random.percent(85) ? "boolean" : "any", scope);
    return random.choose({
      if: [5, () => braced(`if (${condition()})`, block(size))],
      ifElse: [
        5,
        () => [...braced(`if (${condition()})`, block(Math.ceil(size / 2))), ...braced("else", block(size >> 1))],
      ],
      rangeTest: [3, () => this.rangeTest(scope, size)],
      closure: [scope.body.rank === Rank.top && 3, () => this.closure(scope, size)],
      localClass: [scope.body.rank === Rank.top && 1, () => this.localClass(scope, size)],
      ...(scope.repeats < MAX_REPEATS ? this.loops(scope, size) : {}),
    });
  }

  /** An access behind comparisons that do, or do not quite, prove it in bounds. */
  private rangeTest(scope: Scope, size: number): string[] {
    const { random } = this;
    const list = this.local("list", { isFixed: true });
    const index = this.local("number", { isFixed: true, over: list });
    const [l, i] = [list.name, index.name];
    const start = random.pick([`bitOr(${this.value("number", scope)}, 0) % 7`, this.value("index", scope)]);
    const isTight = random.percent(85);
    const low = random.pick(isTight ? [`${i} >= 0`, `${i} > -1`, `!(${i} < 0)`] : [`${i} >= -1`, `${i} != 1`]);
    const high = random.pick([
      `${i} < len(${l})`,
      `len(${l}) > ${i}`,
      `${i} <= len(${l}) - 1`,
      `${i} <= 2`,
      `${i} <= 3`,
    ]);
    return braced("", [
      `var ${l} = ${this.value("list", scope)};`,
      `var ${i} = ${start};`,
      ...braced(`if (${low} and ${high})`, [
        `print ${l}[${i}];`,
        ...this.sequence({ ...scope, variables: [...scope.variables, index] }, size - 1),
      ]),
    ]);
  }

  private loops(scope: Scope, size: number): Productions<string[]> {
    const { random, expressions } = this;
    const list = expressions.variable(random.percent(70) ? "list" : "objectList", scope);
    const length = `len(${list?.name})`;
    const loop =
      (head: (i: string) => string, counter: Partial<Variable> = {}) =>
      (): string[] => {
        const variable = this.local("number", { isFixed: true, ...counter });
        const opening = head(variable.name);
        // A list that is being walked must not be replaced with a shorter one.
        const outer = scope.variables.map((it) => (it === counter.over ? { ...it, isFixed: true } : it));
        const repeats = scope.repeats * TYPICAL_ITERATIONS;
        const inner = { ...scope, variables: [...outer, variable], repeats, isInLoop: true };
        return braced(opening, this.sequence(inner, size));
      };
    const upTo = (bound: () => string, counter?: Partial<Variable>) =>
      loop((i) => `for (var ${i} = 0; ${i} < ${bound()}; ${i} = ${i} + 1)`, counter);
    const index = (): string => expressions.of("index", scope, 0);
    const nearEdge = (i: string): string => {
      const [edge, sign, order] = random.pick([[2 ** 31 - 1, "+", "<"] as const, [-(2 ** 31), "-", ">"] as const]);
      const [start, end] = [5, 2].map((gap) => loxNumber(edge - Math.sign(edge) * gap));
      const test = `${i} ${order}${random.pick(["", "="])} ${end} ${sign} ${index()} % 8`;
      return `for (var ${i} = ${start}; ${test}; ${i} = ${i} ${sign} ${random.between(1, 2)})`;
    };
    return {
      counted: [5, upTo(() => String(random.between(1, 6)))],
      overIndices: [2, upTo(() => "3", { type: "index" })],
      maybeEmpty: [3, upTo(() => `${index()} % 8`)],
      whileTrue: [2, upTo(() => `5 and ${expressions.of("boolean", scope, 2)}`)],
      overList: [list !== undefined && 6, upTo(() => length, { over: list })],
      downward: [
        list !== undefined && 2,
        loop((i) => `for (var ${i} = ${length} - 1; ${i} >= 0; ${i} = ${i} - 1)`, { over: list }),
      ],
      throughZero: [2, loop((i) => `for (var ${i} = ${index()} % 8; ${i} > -3; ${i} = ${i} - 1)`)],
      fractional: [1, loop((i) => `for (var ${i} = 0; ${i} < 2; ${i} = ${i} + 0.5)`)],
      doubling: [1, loop((i) => `for (var ${i} = 3; ${i} < 5000000000; ${i} = ${i} * ${random.pick([180, 1024])})`)],
      nearEdge: [1, loop(nearEdge)],
    };
  }

  /** A function from a number to a number that can see the scope's variables. */
  unary(head: string, rank: Rank, variables: readonly Variable[], size: number, hasSuper = false): string[] {
    const parameter = this.local("number");
    const scope = scopeOf({ rank, result: "number", hasSuper, cost: 0 }, [...variables, parameter]);
    return braced(`${head}(${parameter.name})`, this.functionBody(scope, size));
  }

  private closure(scope: Scope, size: number): string[] {
    const variable = this.local("function");
    const lines = this.unary(`fun ${variable.name}`, Rank.middle, scope.variables, Math.min(size - 1, 3));
    scope.variables.push(variable);
    return [...lines, `print ${variable.name}(${this.value("number", scope)});`];
  }

  /** A class that is made anew on each pass, with a method that captures. */
  private localClass(scope: Scope, size: number): string[] {
    const variable = this.local("maker");
    const self: Variable = { name: "this", type: "object", isFixed: true };
    const method = this.unary("high", Rank.middle, [...scope.variables, self], Math.min(size - 1, 2), true);
    scope.variables.push(variable);
    return [...braced(`class ${variable.name} < Root`, method), `print ${variable.name}(1, 2).high(t);`];
  }
}
