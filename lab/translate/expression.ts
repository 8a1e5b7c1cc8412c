/** Writes Lox expressions as JavaScript. */

import { type Expression, type Link, type Logical, type Term, unchain, type Variable } from "../../vm/lox/syntax.ts";
import { nativeArity } from "./prelude.ts";
import { nodesIn, type Survey } from "./survey.ts";

/** JavaScript's levels of precedence, loosest first. */
enum Level {
  assignment,
  or,
  and,
  equality,
  comparison,
  sum,
  product,
  unary,
  primary,
}

interface Code {
  readonly text: string;
  readonly level: Level;
  /** The value is true or false, so JavaScript and Lox agree on its truth. */
  readonly boolean?: boolean;
}

const binaryLevels = {
  "==": Level.equality,
  "!=": Level.equality,
  "<": Level.comparison,
  "<=": Level.comparison,
  ">": Level.comparison,
  ">=": Level.comparison,
  "+": Level.sum,
  "-": Level.sum,
  "*": Level.product,
  "/": Level.product,
  "%": Level.product,
};

const primary = (text: string): Code => ({ text, level: Level.primary });
const assignment = (text: string): Code => ({ text, level: Level.assignment });
const atLeast = (level: Level, code: Code): string => (code.level < level ? `(${code.text})` : code.text);

export function propertyName(name: string): string {
  return name === "constructor" || name === "__proto__" ? `${name}$` : name;
}

export class ExpressionTranslator {
  /** Whether the function being written needs the scratch variable `held`. */
  usesScratch = false;
  private readonly survey: Survey;
  private readonly natives: ReadonlyMap<string, string>;
  private readonly localNames = new Map<Variable, string>();

  constructor(survey: Survey, natives: ReadonlyMap<string, string>) {
    this.survey = survey;
    this.natives = natives;
  }

  /** Every local gets a name of its own, since a JavaScript declaration also hides names in the lines above it. */
  name(variable: Variable): string {
    if (variable.kind === "global") return `${variable.name}$`;
    if (variable.name === "this") return "this";
    const name = this.localNames.get(variable) ?? `${variable.name}$${this.localNames.size}`;
    this.localNames.set(variable, name);
    return name;
  }

  value(expression: Expression): string {
    return this.code(expression).text;
  }

  values(expressions: readonly Expression[]): string {
    return expressions.map((expression) => this.value(expression)).join(", ");
  }

  condition(expression: Expression): string {
    return this.truth(expression).text;
  }

  private truth(expression: Expression): Code {
    if (expression.kind === "logical") {
      const operands = [expression.left, ...expression.rest].map((operand) => this.truth(operand));
      return this.logical(expression, operands);
    }
    const code = this.code(expression);
    return code.boolean ? code : { ...primary(`truthy(${code.text})`), boolean: true };
  }

  private code(expression: Expression): Code {
    const links: Link[] = [];
    const first = this.term(unchain(expression, links));
    return links.reduceRight((left, link) => this.link(left, link), first);
  }

  private term(term: Term): Code {
    switch (term.kind) {
      case "literal": {
        const { value } = term;
        if (typeof value === "number") return { text: Object.is(value, -0) ? "-0" : `${value}`, level: Level.unary };
        return {
          ...primary(value === null ? "undefined" : JSON.stringify(value)),
          boolean: typeof value === "boolean",
        };
      }
      case "variable":
        return primary(this.name(term.variable));
      case "assign":
        return assignment(`${this.name(term.variable)} = ${this.value(term.value)}`);
      case "unary":
        return term.operator === "-"
          ? { text: `-${atLeast(Level.primary, this.code(term.operand))}`, level: Level.unary }
          : { text: `!${atLeast(Level.unary, this.truth(term.operand))}`, level: Level.unary, boolean: true };
      case "list":
        return primary(`[${this.values(term.items)}]`);
      case "super":
        return primary(`super.${propertyName(term.name)}${term.args ? `(${this.values(term.args)})` : ".bind(this)"}`);
    }
  }

  private link(left: Code, link: Link): Code {
    const target = atLeast(Level.primary, left);
    switch (link.kind) {
      case "binary": {
        const level = binaryLevels[link.operator];
        const operator = level === Level.equality ? `${link.operator}=` : link.operator;
        const text = `${atLeast(level, left)} ${operator} ${atLeast(level + 1, this.code(link.right))}`;
        return { text, level, boolean: level <= Level.comparison };
      }
      case "logical":
        return this.logical(link, [left, ...link.rest.map((operand) => this.code(operand))]);
      case "call":
        return primary(this.call(target, link.left, link.args));
      case "invoke":
        return primary(this.invoke(target, link.name, link.args));
      case "getField": {
        const name = propertyName(link.name);
        if (!this.survey.methodNames.has(link.name)) return primary(`${target}.${name}`);
        this.usesScratch = true;
        return primary(`bound(held = ${target}, held.${name}, "${name}")`);
      }
      case "setField":
        return assignment(`${target}.${propertyName(link.name)} = ${this.value(link.value)}`);
      case "getIndex":
        return primary(`${target}[${this.value(link.index)}]`);
      case "setIndex":
        return assignment(`${target}[${this.value(link.index)}] = ${this.value(link.value)}`);
    }
  }

  private logical({ operator }: Logical, operands: readonly Code[]): Code {
    const leading = operands.slice(0, -1);
    const last = operands[leading.length];
    if (leading.every((operand) => operand.boolean)) {
      const text = operands.map((operand) => atLeast(Level.and, operand)).join(operator === "and" ? " && " : " || ");
      return { text, level: Level[operator], boolean: last.boolean };
    }
    this.usesScratch = true;
    const tests = leading.map(({ text }) => `${operator === "and" ? "!" : ""}truthy(held = ${text})`);
    return assignment(`${tests.join(" || ")} ? held : ${last.text}`);
  }

  private call(target: string, callee: Expression, args: readonly Expression[]): string {
    if (this.survey.knownClass(callee) !== undefined) return this.instantiate(target, this.values(args));
    const isUntouched = callee.kind === "variable" && callee.variable.kind === "global";
    const template = isUntouched && !this.survey.isWritten(callee.variable) && this.natives.get(callee.variable.name);
    if (!template || nativeArity(template) !== args.length) return `${target}(${this.values(args)})`;
    return template.replace(
      /\$(\d)(\.?)/g,
      (_, position, dot) => atLeast(dot ? Level.primary : Level.unary, this.code(args[position - 1])) + dot,
    );
  }

  instantiate(type: string, args: string): string {
    return this.survey.usesConstructors ? `new ${type}(${args})` : `new ${type}().init(${args})`;
  }

  /** Lox looks the method up after it has evaluated the arguments, and JavaScript before. */
  private invoke(target: string, name: string, args: readonly Expression[]): string {
    const property = propertyName(name);
    const mayReplaceIt =
      this.survey.changingFields.has(name) &&
      nodesIn(args).some(({ kind }) => ["call", "invoke", "super", "setField"].includes(kind));
    if (!mayReplaceIt) return `${target}.${property}(${this.values(args)})`;
    this.usesScratch = true;
    const passed = args.map((_, index) => `held[${index + 1}]`).join(", ");
    return `(held = [${target}, ${this.values(args)}], held[0].${property}(${passed}))`;
  }
}
