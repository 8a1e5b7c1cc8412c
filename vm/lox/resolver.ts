/**
 * Binds names to variables and gives locals their slots. The parser drives it as it reads, so that errors of scope
 * and of syntax come in one pass and silence one another exactly as they do in clox.
 */

import type { Token } from "./scanner.ts";
import type { FunctionRole, Local, Variable } from "./syntax.ts";
import type { TokenStream } from "./tokens.ts";

/** A name cannot be read in its own initializer; a class can be named by its methods before it exists. */
type Readiness = "unreadable" | "pending" | "ready";

interface Binding {
  readonly local: Local;
  readonly scopeDepth: number;
  readonly shadowed: Binding | undefined;
  readiness: Readiness;
}

interface FunctionState {
  readonly role: FunctionRole;
  nextSlot: number;
  loopDepth: number;
}

export class Resolver {
  private readonly visible = new Map<string, Binding | undefined>();
  private readonly scopes: Binding[][] = [];
  private readonly functions: FunctionState[] = [{ role: "script", nextSlot: 1, loopDepth: 0 }];
  /** For each enclosing class, whether it has a superclass. */
  private readonly classes: boolean[] = [];

  constructor(private readonly tokens: TokenStream) {}

  get function(): FunctionState {
    return this.functions[this.functions.length - 1];
  }

  beginScope(): void {
    this.scopes.push([]);
  }

  endScope(): void {
    for (const { local, shadowed } of this.scopes.pop()?.reverse() ?? []) {
      this.visible.set(local.name, shadowed);
      this.function.nextSlot--;
    }
  }

  beginFunction(role: FunctionRole): void {
    this.functions.push({ role, nextSlot: role === "function" ? 1 : 0, loopDepth: 0 });
    this.beginScope();
    if (role !== "function") this.bind("this", "ready");
  }

  endFunction(): void {
    this.endScope();
    this.functions.pop();
  }

  beginClass(): void {
    this.classes.push(false);
    this.beginScope();
  }

  declareSuper(): Local {
    this.classes[this.classes.length - 1] = true;
    return this.bind("super", "ready");
  }

  endClass(): void {
    this.endScope();
    this.classes.pop();
  }

  declare(name: Token, readiness: Readiness): Variable {
    return this.scopes.length === 0 ? { kind: "global", name: name.text } : this.declareLocal(name, readiness);
  }

  declareLocal(name: Token, readiness: Readiness): Local {
    if (this.visible.get(name.text)?.scopeDepth === this.scopes.length) {
      this.tokens.error("Already a variable with this name in this scope.", name);
    }
    return this.bind(name.text, readiness);
  }

  markReady(variable: Variable): void {
    const binding = this.visible.get(variable.name);
    if (binding?.local === variable) binding.readiness = "ready";
  }

  resolve(name: string): Variable {
    const binding = this.visible.get(name);
    if (binding === undefined) return { kind: "global", name };
    const { local, readiness } = binding;
    if (readiness === "unreadable") this.tokens.error("Can't read local variable in its own initializer.");
    if (local.functionDepth < this.functions.length - 1) {
      local.captured = true;
      if (readiness === "pending") local.capturedEarly = true;
    }
    return local;
  }

  resolveThis(): Variable {
    if (this.classes.length === 0) this.tokens.error("Can't use 'this' outside of a class.");
    return this.resolve("this");
  }

  resolveSuper(): Variable {
    if (this.classes.length === 0) this.tokens.error("Can't use 'super' outside of a class.");
    else if (!this.classes.at(-1)) this.tokens.error("Can't use 'super' in a class with no superclass.");
    return this.resolve("super");
  }

  private bind(name: string, readiness: Readiness): Local {
    const local: Local = {
      kind: "local",
      name,
      slot: this.function.nextSlot++,
      functionDepth: this.functions.length - 1,
      assigned: false,
      captured: false,
      capturedEarly: false,
    };
    const binding = { local, scopeDepth: this.scopes.length, shadowed: this.visible.get(name), readiness };
    this.visible.set(name, binding);
    this.scopes[this.scopes.length - 1].push(binding);
    return local;
  }
}
