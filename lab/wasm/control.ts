/** Builds basic blocks from WebAssembly's structured control flow, in one pass over the code. */

import type { Block, Graph, Node } from "../../jit/ir/graph.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import { appended, EMPTY_LIST } from "../../jit/support/lists.ts";
import { CodeBlock, commonDominator } from "./locals.ts";
import type { Signature } from "./module.ts";

/** An edge whose target may not exist yet. */
interface Edge {
  readonly from: CodeBlock;
  /** The index among the successors of `from`. */
  readonly slot: number;
  readonly values: readonly Node[];
  readonly frequency: number;
}

/** An open `block`, `loop` or `if`, or the function's body. */
interface Construct {
  readonly signature: Signature;
  /** The height of the operand stack below its parameters. */
  readonly height: number;
  /** Set for a loop. */
  readonly header: CodeBlock | undefined;
  /** The branches to its end. */
  edges: readonly Edge[];
  /** For an `if` whose `else` has not come, the edge for a false condition. */
  otherwise: Edge | undefined;
}

/** Splits critical edges as it goes, since only here is the count of each edge known. */
export class ControlBuilder {
  readonly stack: Node[] = [];
  /** Where instructions go; meaningless while `reachable` is false. */
  current: CodeBlock;
  reachable = true;
  private readonly constructs: Construct[] = [];

  constructor(
    private readonly graph: Graph,
    /** The offset of the instruction being lifted. */
    public position: number,
    frequency: number,
  ) {
    this.current = new CodeBlock(graph.addBlock(frequency), position, undefined);
  }

  append(op: Operation, type: Node["type"], inputs: Node[], imm = 0, aux = 0): Node {
    const node = this.graph.newNode(op, type, inputs, imm, aux);
    node.origin = this.position;
    return this.current.block.append(node);
  }

  /** Removes the topmost values from the operand stack. */
  take(count: number): Node[] {
    const { stack } = this;
    // Nearly all instructions take one or two, for which `splice` is several times slower.
    if (count === 0) return [];
    if (count > 2) return stack.splice(stack.length - count);
    const last = stack.pop() as Node;
    return count === 1 ? [last] : [stack.pop() as Node, last];
  }

  terminate(op: Operation, inputs: Node[]): Node {
    this.current.end = this.position;
    this.reachable = false;
    return this.append(op, "void", inputs);
  }

  openBlock(signature: Signature, header?: CodeBlock, otherwise?: Edge): void {
    const height = this.stack.length - signature.parameters.length;
    this.constructs.push({ signature, height, header, edges: EMPTY_LIST, otherwise });
  }

  openLoop(signature: Signature, end: number, frequency: number): void {
    const entry = this.jump(signature.parameters.length);
    const header = new CodeBlock(this.graph.addBlock(frequency), this.position, this.current, end);
    this.take(entry.values.length);
    this.enter(header);
    for (const { type } of entry.values) this.stack.push(this.append(ops.phi, type, []));
    this.linkToJoin(entry, header);
    this.openBlock(signature, header);
  }

  openIf(signature: Signature, whenTrue: number, whenFalse: number): void {
    this.terminateWithBranch();
    const otherwise = this.edge(1, signature.parameters.length, whenFalse);
    this.follow(this.edge(0, 0, whenTrue));
    this.openBlock(signature, undefined, otherwise);
  }

  openElse(): void {
    const construct = this.label(0);
    const { otherwise } = construct;
    if (otherwise === undefined) throw new Error(`an else at ${this.position} has no if`);
    if (this.reachable) this.branch(0);
    construct.otherwise = undefined;
    this.dropTo(construct.height);
    this.follow(otherwise);
  }

  close(): void {
    const construct = this.label(0);
    if (construct.otherwise !== undefined) construct.edges = appended(construct.edges, construct.otherwise);
    if (construct.edges.length > 0) {
      if (this.reachable) this.branch(0);
      this.dropTo(construct.height);
      const { edges } = construct;
      if (edges.length === 1) this.follow(edges[0]);
      else this.join(edges);
    }
    this.constructs.pop();
  }

  branch(depth: number): void {
    const target = this.label(depth);
    this.send(this.jump(arityOf(target)), target);
  }

  branchIf(depth: number, whenTrue: number, whenFalse: number): void {
    const target = this.label(depth);
    this.terminateWithBranch();
    this.send(this.edge(0, arityOf(target), whenTrue), target);
    this.follow(this.edge(1, 0, whenFalse));
  }

  branchTable(depths: readonly number[], cases: readonly number[], frequencyOf: (slot: number) => number): void {
    const selector = this.take(1);
    if (depths.length === 1) {
      this.branch(depths[0]);
      return;
    }
    this.terminate(ops.switch, selector).cases = cases;
    this.current.block.successors = depths.map(() => this.current.block);
    depths.forEach((depth, slot) => {
      const target = this.label(depth);
      this.send(this.edge(slot, arityOf(target), frequencyOf(slot)), target);
    });
  }

  /** Each edge fills in its own successor later. Until then the list holds placeholders, so that it has no holes. */
  private terminateWithBranch(): void {
    const { block } = this.current;
    this.terminate(ops.branch, this.take(1));
    block.successors = [block, block];
  }

  /** Setting an array's length is slow, and the operand stack is nearly always at that height already. */
  private dropTo(height: number): void {
    while (this.stack.length > height) this.stack.pop();
  }

  private label(depth: number): Construct {
    return this.constructs[this.constructs.length - 1 - depth];
  }

  private edge(slot: number, arity: number, frequency: number): Edge {
    return { from: this.current, slot, values: arity === 0 ? EMPTY_LIST : this.stack.slice(-arity), frequency };
  }

  private jump(arity: number): Edge {
    this.terminate(ops.jump, []);
    return this.edge(0, arity, this.current.block.frequency);
  }

  private send(edge: Edge, target: Construct): void {
    if (target.header === undefined) target.edges = appended(target.edges, edge);
    else this.linkToJoin(edge, target.header);
  }

  private enter(codeBlock: CodeBlock): void {
    this.current = codeBlock;
    this.reachable = true;
  }

  /** Goes on in a new block that only this edge reaches. */
  private follow(edge: Edge): void {
    this.enter(new CodeBlock(this.blockAfter(edge), this.position, edge.from));
    for (let i = 0; i < edge.values.length; i++) this.stack.push(edge.values[i]);
  }

  private join(edges: readonly Edge[]): void {
    let dominator = edges[0].from;
    let frequency = 0;
    for (const edge of edges) {
      dominator = commonDominator(dominator, edge.from);
      frequency += edge.frequency;
    }
    this.enter(new CodeBlock(this.graph.addBlock(frequency), this.position, dominator));
    for (const { type } of edges[0].values) this.stack.push(this.append(ops.phi, type, []));
    for (const edge of edges) this.linkToJoin(edge, this.current);
  }

  private blockAfter({ from, slot, frequency }: Edge): Block {
    const block = this.graph.addBlock(frequency);
    from.block.successors[slot] = block;
    block.predecessors = [from.block];
    return block;
  }

  /** The phis of the operand stack come first in their block, before those of locals. */
  private linkToJoin(edge: Edge, join: CodeBlock): void {
    let from = edge.from.block;
    if (from.terminator.op !== ops.jump) {
      from = this.blockAfter(edge);
      from.append(this.graph.newNode(ops.jump, "void", []));
    }
    from.linkTo(join.block);
    join.sources = appended(join.sources, edge.from);
    for (let i = 0; i < edge.values.length; i++) join.block.phis[i].inputs.push(edge.values[i]);
  }
}

function arityOf({ header, signature }: Construct): number {
  return (header === undefined ? signature.results : signature.parameters).length;
}
