/** What the translator needs to know about a whole Lox program in order to write plain JavaScript for it. */

import type { ClassDeclaration, Expression, LoxFunction, Statement, Variable } from "../../vm/lox/syntax.ts";
import { nativeTemplates } from "./prelude.ts";

type SyntaxNode = Expression | Statement;

/** Every expression and statement in a part of the tree, in no particular order. */
export function nodesIn(root: object): SyntaxNode[] {
  const nodes: SyntaxNode[] = [];
  const pending = [root];
  for (let item = pending.pop(); item !== undefined; item = pending.pop()) {
    if ("kind" in item && "line" in item) nodes.push(item as SyntaxNode);
    for (const child of Object.values(item)) if (typeof child === "object" && child !== null) pending.push(child);
  }
  return nodes;
}

/** The arguments of a `super.init(...)` that opens an initializer, if JavaScript's `super(...)` can take them. */
export function leadingSuperArguments({ body: [first] }: LoxFunction): readonly Expression[] | undefined {
  if (first?.kind !== "expression" || first.value.kind !== "super" || first.value.name !== "init") return undefined;
  const usesThis = (node: SyntaxNode): boolean =>
    node.kind === "super" || (node.kind === "variable" && node.variable.name === "this");
  return nodesIn(first.value.args ?? []).some(usesThis) ? undefined : first.value.args;
}

export function initializerOf({ methods }: ClassDeclaration): LoxFunction | undefined {
  return methods.findLast(({ role }) => role === "initializer");
}

interface Usage {
  declarations: number;
  assigned: boolean;
  /** Reads other than as a callee or a superclass. */
  valueReads: number;
  class?: ClassDeclaration;
}

export class Survey {
  readonly globalNames = new Set<string>();
  readonly methodNames = new Set<string>();
  /** Fields that are written anywhere but in an initializer. */
  readonly changingFields = new Set<string>();
  /** Whether a literal holds a character that takes two UTF-16 code units. */
  readonly hasAstralLiteral: boolean;
  /** Whether every `init` can be a JavaScript constructor. If not, all are methods, called after `new`. */
  readonly usesConstructors: boolean;
  private readonly nativeNames = new Set(nativeTemplates(false).keys());
  private readonly usages = new Map<Variable | string, Usage>();

  constructor(script: LoxFunction) {
    const nodes = nodesIn(script);
    for (const node of nodes) this.note(node);
    const classes = nodes.filter((node) => node.kind === "class");
    const initializing = new Set(classes.flatMap((declaration) => nodesIn(initializerOf(declaration) ?? [])));
    for (const node of nodes)
      if (node.kind === "setField" && !initializing.has(node)) this.changingFields.add(node.name);
    this.hasAstralLiteral = nodes.some((node) => node.kind === "literal" && /[\ud800-\udfff]/.test(String(node.value)));
    const initMentions = nodes.filter((node) => "name" in node && node.name === "init");
    const superCalls = classes.map(initializerOf).filter((init) => init && leadingSuperArguments(init));
    this.usesConstructors =
      initMentions.length === superCalls.length &&
      !classes.some((declaration) => this.maySkipInheritedInit(declaration));
  }

  isConstant(variable: Variable): boolean {
    const { declarations, assigned } = this.usage(variable);
    return declarations === 1 && !assigned;
  }

  isWritten(variable: Variable): boolean {
    const { declarations, assigned } = this.usage(variable);
    return declarations > 0 || assigned;
  }

  /** The class that the expression names, if that class is only ever called or inherited from by name. */
  knownClass(expression: Expression): ClassDeclaration | undefined {
    return expression.kind === "variable" ? this.classIn(expression.variable) : undefined;
  }

  classIn(variable: Variable): ClassDeclaration | undefined {
    const usage = this.usage(variable);
    const hidesNative = variable.kind === "global" && this.nativeNames.has(variable.name);
    return this.isConstant(variable) && usage.valueReads === 0 && !hidesNative ? usage.class : undefined;
  }

  private usage(variable: Variable): Usage {
    const key = variable.kind === "global" ? variable.name : variable;
    const usage = this.usages.get(key) ?? { declarations: 0, assigned: false, valueReads: 0 };
    this.usages.set(key, usage);
    return usage;
  }

  private note(node: SyntaxNode): void {
    if ("variable" in node) {
      const usage = this.usage(node.variable);
      if (node.variable.kind === "global") this.globalNames.add(node.variable.name);
      if (node.kind === "variable") usage.valueReads++;
      else if (node.kind === "assign") usage.assigned = true;
      else usage.declarations++;
    }
    if (node.kind === "class") {
      this.usage(node.variable).class = node;
      for (const { name } of node.methods) this.methodNames.add(name);
    }
    const named = node.kind === "call" ? node.left : node.kind === "class" ? node.superclass?.value : undefined;
    if (named?.kind === "variable") this.usage(named.variable).valueReads--;
  }

  /** A JavaScript constructor always runs that of its superclass, whereas an `init` need not. */
  private maySkipInheritedInit(declaration: ClassDeclaration): boolean {
    const init = initializerOf(declaration);
    if (init === undefined || leadingSuperArguments(init) !== undefined) return false;
    const seen = new Set<ClassDeclaration>();
    for (let { superclass } = declaration; superclass !== undefined; ) {
      const ancestor = this.knownClass(superclass.value);
      if (ancestor === undefined || seen.has(ancestor) || initializerOf(ancestor) !== undefined) return true;
      seen.add(ancestor);
      superclass = ancestor.superclass;
    }
    return false;
  }
}
