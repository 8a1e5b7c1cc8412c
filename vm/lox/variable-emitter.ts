/**
 * Decides where one function finds each variable, and emits the accesses. Closures are flat (Cardelli, "Compiling a
 * Functional Language", 1984): they copy what they capture, and only a variable that can change afterwards is boxed
 * in a cell.
 */

import type { FunctionBuilder } from "../bytecode/builder.ts";
import type { Local, Variable } from "./syntax.ts";

export function livesInCell(variable: Variable): variable is Local {
  return variable.kind === "local" && variable.captured && (variable.assigned || variable.capturedEarly);
}

export class VariableEmitter {
  /** The outer variables that the function has used, in the order of its capture numbers. */
  readonly captures = new Map<Local, number>();

  /** `ownName` is the variable that the function's declaration defines. */
  constructor(
    private readonly code: FunctionBuilder,
    private readonly functionDepth: number,
    private readonly ownName: Variable | undefined,
  ) {}

  load(variable: Variable): void {
    if (variable.kind === "global") {
      this.code.emit("get_global", variable.name);
      return;
    }
    this.loadStorage(variable);
    if (livesInCell(variable)) this.code.emit("get_cell");
  }

  store(variable: Variable): void {
    if (livesInCell(variable)) {
      this.loadStorage(variable);
      this.code.emit("set_cell");
    } else {
      this.storeDirectly(variable, "set_global");
    }
  }

  /** Pops the first value of a variable. One that needs a cell gets a fresh one. */
  define(variable: Variable): void {
    if (livesInCell(variable)) this.code.emit("new_cell");
    this.storeDirectly(variable, "define_global");
  }

  /** Pushes what a closure would capture: the cell if there is one, and otherwise the value. */
  loadStorage(local: Local): void {
    if (local.functionDepth === this.functionDepth) {
      this.code.emit("get_local", local.slot);
    } else if (local === this.ownName && !local.assigned) {
      this.code.emit("get_local", 0);
    } else {
      if (!this.captures.has(local)) this.captures.set(local, this.captures.size);
      this.code.emit("get_capture", this.captures.get(local));
    }
  }

  private storeDirectly(variable: Variable, globalOpcode: "set_global" | "define_global"): void {
    if (variable.kind === "local") this.code.emit("set_local", variable.slot);
    else this.code.emit(globalOpcode, variable.name);
  }
}
