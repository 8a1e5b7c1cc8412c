/** Random Lox expressions of a given type, in the forms that the JIT's passes look for. */

import { Rank, type Scope, TYPES, type Type, type Variable, type World } from "./lox-scope.ts";
import { EDGE_NUMBERS, SMALL_NUMBERS } from "./numbers.ts";
import type { Productions, Swarm } from "./swarm.ts";

/** A body that has become this costly calls no more functions. */
const MAX_COST = 600;
/** The guess for a callee that is not known. */
const DYNAMIC_CALL_COST = 40;
const STRINGS = ['"a"', '"b"', '"ab"', '"abc"', '"é"', '"é😀z"', '"0"', '"nil"'];

/** Lox has neither exponents nor names for the numbers that are not finite. */
export function loxNumber(value: number): string {
  if (!Number.isFinite(value)) return `(${Math.sign(value) || 0} / 0)`;
  if (String(value).includes("e")) return `pow(10, ${Math.log10(value)})`;
  return value < 0 || Object.is(value, -0) ? `(-${-value})` : String(value);
}

export class Expressions {
  constructor(
    private readonly random: Swarm,
    private readonly world: World,
  ) {}

  of(type: Type, scope: Scope, depth: number): string {
    const { random, world } = this;
    scope.body.cost += scope.repeats;
    if (depth <= 0 || random.percent(12)) return this.leaf(type, scope);
    const sub = (wanted: Type): string => this.of(wanted, scope, depth - 1);
    const fields = world.fields.filter((field) => field.type === type);
    const callees = world.functions.filter(
      ({ result, rank, cost }) => result === type && this.mayCall(scope, rank, cost),
    );
    const target = this.variable(type, scope, true);
    const isTruthy = type !== "boolean" && type !== "any";
    return random.choose({
      field: [fields.length > 0 && 8, () => `${this.of("object", scope, depth - 2)}.${random.pick(fields).name}`],
      choice: [isTruthy && 2, () => `(${sub("boolean")} and ${sub(type)} or ${sub(type)})`],
      assignment: [target !== undefined && 1, () => `(${target?.name} = ${sub(type)})`],
      call: [
        callees.length > 0 && 8,
        () => {
          const { name, parameters, cost } = random.pick(callees);
          scope.body.cost += scope.repeats * cost;
          return `${name}(${parameters.map(sub).join(", ")})`;
        },
      ],
      ...this.productions(type, scope, sub),
    });
  }

  /** Prefers those declared last, which keeps locals in use. */
  variable(type: Type, scope: Scope, toAssign = false): Variable | undefined {
    const fitting = scope.variables.filter((it) => it.type === type && !(toAssign && it.isFixed));
    return fitting[Math.max(this.random.below(fitting.length), this.random.below(fitting.length))];
  }

  /** A number that is kept from growing, or from staying NaN, when it is stored again and again. */
  tamed(scope: Scope, depth: number): string {
    const value = this.of("number", scope, depth);
    return this.random.choose({
      untamed: [4, () => value],
      reduced: [2, () => `(${value} % ${this.random.pick([7, 16, 1000, 65521])})`],
      masked: [2, () => `bitAnd(${value}, ${this.random.pick([3, 255, 65535])})`],
    });
  }

  /** An element of either kind of list, as a place to read or write. */
  element(type: "list" | "objectList", scope: Scope, sub: (type: Type) => string): string {
    const { random } = this;
    const counter = scope.variables.findLast(({ over }) => over?.type === type);
    const list = this.variable(type, scope)?.name;
    return random.choose({
      counted: [counter !== undefined && 20, () => `${counter?.over?.name}[${counter?.name}]`],
      indexed: [4, () => `${sub(type)}[${sub("index")}]`],
      wrapped: [list !== undefined && 2, () => `${list}[bitAnd(${sub("number")}, 1023) % len(${list})]`],
      last: [list !== undefined && 1, () => `${list}[len(${list}) - ${random.between(1, 3)}]`],
    });
  }

  private mayCall({ body, repeats }: Scope, rank: Rank, cost: number): boolean {
    return rank <= body.rank && body.cost + repeats * cost < MAX_COST;
  }

  private dynamicCall(scope: Scope, rank: Rank, weight: number, make: () => string): Productions<string>[string] {
    const call = (): string => {
      scope.body.cost += scope.repeats * DYNAMIC_CALL_COST;
      return make();
    };
    return [this.mayCall(scope, rank + 1, DYNAMIC_CALL_COST) && weight, call];
  }

  private leaf(type: Type, scope: Scope): string {
    const { random } = this;
    const variable = this.variable(type, scope);
    if (variable !== undefined && random.percent(72)) return variable.name;
    const timelines = this.world.timelines.filter((timeline) => timeline.type === type);
    if (timelines.length > 0 && random.percent(25)) return `${random.pick(timelines).name}[t]`;
    return this.constant(type);
  }

  /** The globals that it names are defined before any generated code runs. */
  constant(type: Type): string {
    const { random } = this;
    const constants: Record<Type, () => string> = {
      number: () =>
        random.choose({
          small: [30, () => loxNumber(random.pick(SMALL_NUMBERS))],
          edge: [3, () => loxNumber(random.pick(EDGE_NUMBERS))],
        }),
      index: () => String(random.below(3)),
      boolean: () => random.pick(["true", "false"]),
      string: () => random.pick(STRINGS),
      list: () => `[${random.several(3, 5, () => this.constant("number")).join(", ")}]`,
      objectList: () => "[base, base, base]",
      object: () => "base",
      function: () => random.pick(["abs", "floor", "same", "same"]),
      maker: () => random.pick(this.world.makers),
      any: () => (random.percent(30) ? "nil" : this.constant(random.pick(TYPES))),
    };
    return constants[type]();
  }

  private productions(type: Type, scope: Scope, sub: (type: Type) => string): Productions<string> {
    const { random } = this;
    const items = (item: Type): string => `[${random.several(3, 5, () => sub(item)).join(", ")}]`;
    const leaf = [4, () => this.leaf(type, scope)] as const;
    switch (type) {
      case "number":
        return { ...this.arithmetic(sub), ...this.measurements(scope, sub) };
      case "index":
        return {
          leaf,
          lowBit: [2, () => `bitAnd(${sub("number")}, ${random.between(1, 2)})`],
          nextIndex: [3, () => `((${sub("index")} ${random.pick(["+", "*"])} ${sub("index")}) % 3)`],
          mirrored: [2, () => `(2 - ${sub("index")})`],
          halved: [2, () => `floor((${sub("index")} + ${sub("index")}) / 2)`],
          topBit: [1, () => `shiftRight(${sub("number")}, 31)`],
        };
      case "boolean":
        return this.conditions(sub);
      case "string":
        return {
          leaf,
          joined: [4, () => `cut(${sub("string")} + ${sub("string")})`],
          shown: [2, () => `cut(str(${sub("any")}))`],
          character: [2, () => `chr(${random.pick([0, 97, 126])} + ${sub("index")})`],
          first: [2, () => `substring(${sub("string")}, 0, 1)`],
          slice: [2, () => `substring(${sub("string")} + "xyz", ${sub("index")}, ${random.between(3, 4)})`],
          anySlice: [2, () => `cut(${sub("string")} + ${this.slice(sub)})`],
          letter: [2, () => `letter(${sub("string")}, bitAnd(${sub("number")}, 63))`],
          withEmpty: [1, () => `(${random.shuffled(['""', sub("string")]).join(" + ")})`],
          stringSum: [1, () => `cut(plus(${sub("string")}, ${sub("string")}))`],
        };
      case "list":
        return {
          leaf,
          numbers: [6, () => items("number")],
          long: [random.percent(2) && 1, () => `[${sub("number")}${", t".repeat(random.pick([33, 257]))}]`],
          filled: [2, () => `list(${random.pick(["3", "17", `3 + ${sub("index")}`])}, ${sub("number")})`],
        };
      case "objectList":
        return { leaf, objects: [5, () => items("object")] };
      case "object": {
        const make = (weight: number, maker: () => string): Productions<string>[string] =>
          this.dynamicCall(scope, Rank.leaf, weight, () => `${maker()}(${sub("number")}, ${sub("number")})`);
        return {
          leaf,
          member: [3, () => this.element("objectList", scope, sub)],
          construct: make(10, () => this.constant("maker")),
          make: make(3, () => sub("maker")),
        };
      }
      case "function":
        return {
          leaf,
          bound: [3, () => `${sub("object")}.${random.pick(["low", "high"])}`],
          boundSuper: [scope.body.hasSuper === true && 3, () => "super.low"],
        };
      case "maker":
        return { leaf };
      case "any":
        return {
          leaf,
          typed: [12, () => sub(random.pick(TYPES))],
          either: [4, () => `(${sub("any")} ${random.pick(["and", "or"])} ${sub("any")})`],
          mixed: [4, () => `(${sub("boolean")} and ${sub(random.pick(TYPES))} or ${sub(random.pick(TYPES))})`],
        };
    }
  }

  /** It may be empty. */
  private slice(sub: (type: Type) => string): string {
    return `substring(${sub("string")} + "wxyz", ${sub("index")}, 2 + ${sub("index")})`;
  }

  private arithmetic(sub: (type: Type) => string): Productions<string> {
    const { random } = this;
    const number = (): string => sub("number");
    const binary = (operator: string) => () => `(${number()} ${operator} ${number()})`;
    const byConstant = (operator: string, constants: number[]): string =>
      `(${number()} ${operator} ${loxNumber(random.pick(constants))})`;
    const native = (names: string[], arity: number) => () =>
      `${random.pick(names)}(${Array.from({ length: arity }, number).join(", ")})`;
    return {
      add: [12, binary("+")],
      subtract: [8, binary("-")],
      multiply: [6, binary("*")],
      divide: [1, binary("/")],
      remainder: [2, binary("%")],
      remainderByConstant: [4, () => byConstant("%", [1, 2, 3, 8, 10, 1000, 2 ** 31 - 1, 2 ** 32, -4, 0.5])],
      shift: [3, () => `floor${byConstant("/", [1, 2, 2, 4, 1024, 2 ** 31, 2 ** 32, 3, -2])}`],
      scale: [1, () => byConstant("*", [0, -0, 1, -1, 0.5, 0.25, 65536, 1103515245])],
      negate: [2, () => `(-${number()})`],
      rounding: [2, native(["floor", "abs"], 1)],
      math: [1, native(["sqrt", "sin", "cos", "exp", "log"], 1)],
      power: [1, native(["pow"], 2)],
      bits: [4, native(["bitAnd", "bitOr", "bitXor"], 2)],
      shifts: [3, native(["shiftLeft", "shiftRight"], 2)],
    };
  }

  /** Numbers that come out of other values. */
  private measurements(scope: Scope, sub: (type: Type) => string): Productions<string> {
    const { random } = this;
    const call = (rank: Rank, weight: number, callee: () => string): Productions<string>[string] =>
      this.dynamicCall(scope, rank, weight, () => `${callee()}(${sub("number")})`);
    return {
      index: [3, () => sub("index")],
      element: [8, () => this.element("list", scope, sub)],
      length: [2, () => `len(${sub(random.pick(["list", "string", "objectList"]))})`],
      size: [1, () => `size(${sub(random.pick(["list", "string"]))})`],
      code: [1, () => `ord(${sub("string")})`],
      numberSum: [1, () => `plus(${sub("number")}, ${sub("number")})`],
      invokeLow: call(Rank.leaf, 4, () => `${sub("object")}.low`),
      invokeHigh: call(Rank.middle, 4, () => `${sub("object")}.high`),
      invokeSuper: call(Rank.leaf, scope.body.hasSuper ? 8 : 0, () => "super.low"),
      callValue: call(Rank.middle, 5, () => `(${sub("function")})`),
    };
  }

  private conditions(sub: (type: Type) => string): Productions<string> {
    const { random } = this;
    const equality = (left: Type, right: Type): string => `(${sub(left)} ${random.pick(["==", "!="])} ${sub(right)})`;
    const sameType = (type: Type): string => equality(type, type);
    return {
      ordering: [12, () => `(${sub("number")} ${random.pick(["<", "<=", ">", ">="])} ${sub("number")})`],
      sameNumber: [4, () => sameType(random.pick(["number", "index"]))],
      sameValue: [4, () => sameType(random.pick(["string", "string", "object", "boolean", "list", "any"]))],
      sameSlice: [1, () => `(${this.slice(sub)} == ${random.percent(50) ? this.slice(sub) : '""'})`],
      sameAny: [3, () => equality("any", random.pick(TYPES))],
      periodic: [4, () => `(t % ${random.between(2, 5)} == 0)`],
      late: [1, () => `(t > ${random.below(600)})`],
      not: [3, () => `(!${sub(random.pick(["boolean", "any"]))})`],
      logical: [3, () => `(${sub("boolean")} ${random.pick(["and", "or"])} ${sub("boolean")})`],
    };
  }
}
