/**
 * A function in strict SSA form: blocks of nodes, where a node is an instruction and the value that it gives.
 *
 * Before lowering, a node that can exit carries a `FrameState`. Lowering flattens that into further inputs after the
 * operation's own, so the back end sees values that must be somewhere and nothing of the VM.
 */

import { byteArray } from "../support/int-array.ts";
import { appended, EMPTY_LIST } from "../support/lists.ts";
import { link } from "./flow.ts";
import { allOps, type Operation, ops } from "./ops.ts";
import type { SlotTree } from "./slot-tree.ts";
import type { NodeType, ValueType } from "./types.ts";

/**
 * An interpreter frame to rebuild on an exit. Nodes may share one. A pass that replaces a node does not look for it in
 * frame states, so whoever reads a value here must `resolve` it.
 */
export interface FrameState {
  /** The caller's frame, if this one is inlined. */
  readonly parent: FrameState | undefined;
  readonly method: number;
  readonly pc: number;
  /** The frame's first slots. The operand stack follows them. */
  readonly locals: SlotTree<Node>;
  readonly stack: Node[];
}

/** What guards and branches have shown about a value. */
export interface Facts {
  /** The number of the walk that found them. They mean nothing to another. */
  readonly walk: number;
  /** For a tagged value, the latest check of its kind. */
  check: Node | undefined;
  /** For a condition, the block from which on it holds, or does not. */
  trueFrom: Block | undefined;
  falseFrom: Block | undefined;
  /** For an integer, the latest comparison with a constant that has come out equal. */
  equality: Node | undefined;
}

export class Node {
  /** Dense within the graph, and stable across passes. */
  readonly id: number;
  op: Operation;
  type: NodeType;
  inputs: Node[];
  /** The operation's two immediates; see `Op.immediates`. */
  imm: number;
  aux: number;
  /** Undefined for constants, which are available everywhere. */
  block: Block | undefined = undefined;
  state: FrameState | undefined = undefined;
  /** For a `switch`, the index of the successor that each value takes. */
  cases: readonly number[] | undefined = undefined;
  /** Where the node came from, in the front end's own numbering; -1 if unknown. */
  origin = -1;
  /** The equal value that a pass has put in this node's place. */
  replacement: Node | undefined = undefined;
  /** What the latest `ValueNumbering` has learned of the value. */
  facts: Facts | undefined = undefined;
  /** For the running pass, which must not rely on what an earlier one left here. */
  scratch = 0;
  readonly isConstant: boolean;

  constructor(id: number, op: Operation, type: NodeType, inputs: Node[], imm: number, aux: number) {
    this.id = id;
    this.op = op;
    this.type = type;
    this.inputs = inputs;
    this.imm = imm;
    this.aux = aux;
    this.isConstant = op === ops.constant;
  }

  /** Turns into a pure operation with the same value, so that no use needs to change. */
  become(op: Operation, inputs: Node[], imm = 0): void {
    this.op = op;
    this.inputs = inputs;
    this.imm = imm;
    this.aux = 0;
    this.state = undefined;
  }

  /** A node in no block, which only frame states use and only deoptimization evaluates. */
  get isRecipe(): boolean {
    return this.block === undefined && !this.isConstant;
  }
}

export class Block {
  /** The index in `Graph.blocks`. */
  id: number;
  phis: Node[] = [];
  /** The last one ends the block. */
  nodes: Node[] = [];
  /** No block stands twice in either list. */
  predecessors: Block[] = [];
  successors: Block[] = [];
  /** Executions, counted or estimated, on a scale common to the graph's blocks. */
  frequency: number;
  /** Its place in the dominator tree, as the latest `DominatorPath` found it. */
  dominator: Block | undefined = undefined;
  depth = 0;
  /** The times of the latest call and store on any path to its end, as the latest `MemoryClock` found them. */
  latestCall = 0;
  latestStore = 0;

  constructor(id: number, frequency: number) {
    this.id = id;
    this.frequency = frequency;
  }

  get terminator(): Node {
    return this.nodes[this.nodes.length - 1];
  }

  append(node: Node): Node {
    node.block = this;
    (node.op === ops.phi ? this.phis : this.nodes).push(node);
    return node;
  }

  linkTo(successor: Block): void {
    link<Block>(this, successor);
  }
}

const doubleView = new Float64Array(1);
const doubleWords = new Int32Array(doubleView.buffer);

export class Graph {
  readonly name: string;
  readonly parameters: readonly ValueType[];
  readonly results: readonly ValueType[];
  /** The first is the entry, which has no predecessors. */
  blocks: Block[] = [];
  /** One more than the highest node id. */
  nodeCount = 0;
  /** Private to `orderBlocks`. In a `WeakMap` it would keep each graph alive until a full collection. */
  lastOrder: object | undefined = undefined;
  /** Set while `simplify` would find nothing to do. A pass that may give it work clears this. */
  isSimplified = false;
  /** How many value numberings have walked it. */
  walks = 0;
  /** By `Op.index`, 1 once a node of that operation was made. */
  private readonly madeOps = byteArray(allOps.length);
  /** By a hash of their bits. */
  private readonly constants = new Map<number, Node[]>();

  constructor(name: string, parameters: readonly ValueType[], results: readonly ValueType[]) {
    this.name = name;
    this.parameters = parameters;
    this.results = results;
  }

  addBlock(frequency = 1): Block {
    const block = new Block(this.blocks.length, frequency);
    this.blocks.push(block);
    return block;
  }

  /** Makes a node that is in no block yet. */
  newNode(op: Operation, type: NodeType, inputs: Node[], imm = 0, aux = 0, id = this.nodeCount++): Node {
    this.madeOps[op.index] = 1;
    return new Node(id, op, type, inputs, imm, aux);
  }

  /** False only if no such node was ever made, so that a pass that works on them can skip the graph. */
  mayHave(op: Operation): boolean {
    return this.madeOps[op.index] === 1;
  }

  /** The one constant of this type with these bits. */
  constant(type: ValueType, low: number, high = 0): Node {
    const imm = low | 0;
    const aux = high | 0;
    const hash = imm ^ (aux << 7) ^ (aux >> 9);
    const alike = this.constants.get(hash) ?? EMPTY_LIST;
    for (let i = 0; i < alike.length; i++) {
      const node = alike[i];
      if (node.type === type && node.imm === imm && node.aux === aux) return node;
    }
    const node = this.newNode(ops.constant, type, [], imm, aux);
    this.constants.set(hash, appended(alike, node));
    return node;
  }

  i32(value: number): Node {
    return this.constant("i32", value);
  }

  f64(value: number): Node {
    doubleView[0] = value;
    return this.constant("f64", doubleWords[0], doubleWords[1]);
  }
}

/** The number that an `i32`, `pointer` or `f64` constant stands for. */
export function constantValue(node: Node): number {
  if (node.type === "i32" || node.type === "pointer") return node.imm;
  doubleWords[0] = node.imm;
  doubleWords[1] = node.aux;
  return doubleView[0];
}
