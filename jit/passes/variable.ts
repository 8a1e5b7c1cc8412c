/**
 * Turns a memory location into SSA values (Braun and others, "Simple and Efficient Construction of Static Single
 * Assignment Form", 2013). Blocks must be visited in reverse postorder, and a write must dominate every read. The
 * phis that prove trivial are left to `simplify`.
 */

import type { Block, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { NodeType } from "../ir/types.ts";
import type { Budget } from "../support/budget.ts";

export class Variable {
  /** The latest value in each block. */
  private readonly values = new Map<Block, Node>();
  private readonly unfilled: Node[] = [];

  constructor(
    private readonly graph: Graph,
    private readonly type: NodeType,
    private readonly budget: Budget,
  ) {}

  write(block: Block, value: Node): void {
    this.values.set(block, value);
  }

  read(block: Block): Node {
    const passed: Block[] = [];
    let at = block;
    for (; !this.values.has(at) && at.predecessors.length === 1; at = at.predecessors[0]) passed.push(at);
    let value = this.values.get(at);
    if (value === undefined) {
      value = at.append(this.graph.newNode(ops.phi, this.type, []));
      this.unfilled.push(value);
      passed.push(at);
    }
    for (const between of passed) this.values.set(between, value);
    this.budget.charge(passed.length);
    return value;
  }

  /** Fills the phis, once all writes are known. */
  finish(): void {
    for (let phi = this.unfilled.pop(); phi !== undefined; phi = this.unfilled.pop()) {
      for (const from of (phi.block as Block).predecessors) phi.inputs.push(this.read(from));
    }
  }
}
