/**
 * A function in strict SSA form: blocks of nodes, where a node is an instruction and the value that it gives.
 *
 * Before lowering, a node that can exit carries a `FrameState`. Lowering flattens that into further inputs after the
 * operation's own, so the back end sees values that must be somewhere and nothing of the VM.
 */

import { link } from "./flow.ts";
import { type Operation, ops } from "./ops.ts";
import type { NodeType, ValueType } from "./types.ts";

/** An interpreter frame to rebuild on an exit. Nodes may share one. */
export interface FrameState {
  /** The caller's frame, if this one is inlined. */
  readonly parent: FrameState | undefined;
  readonly method: number;
  readonly pc: number;
  /** The frame's slots; a dead one is undefined. */
  readonly values: (Node | undefined)[];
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
  /** Set by a pass that found an equal value, until `applyReplacements` rewrites the uses. */
  replacement: Node | undefined = undefined;

  constructor(id: number, op: Operation, type: NodeType, inputs: Node[], imm: number, aux: number) {
    this.id = id;
    this.op = op;
    this.type = type;
    this.inputs = inputs;
    this.imm = imm;
    this.aux = aux;
  }

  get isConstant(): boolean {
    return this.op === ops.constant;
  }

  /** A node in no block, which only frame states use and only deoptimization evaluates. */
  get isRecipe(): boolean {
    return this.block === undefined && this.op !== ops.constant;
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
  private readonly constants = new Map<ValueType, Map<number, Map<number, Node>>>();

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
  newNode(op: Operation, type: NodeType, inputs: Node[], imm = 0, aux = 0): Node {
    return new Node(this.nodeCount++, op, type, inputs, imm, aux);
  }

  /** The one constant of this type with these bits. */
  constant(type: ValueType, low: number, high = 0): Node {
    const byLow = entryOf(entryOf(this.constants, type), high | 0);
    let node = byLow.get(low | 0);
    if (node === undefined) {
      node = this.newNode(ops.constant, type, [], low | 0, high | 0);
      byLow.set(low | 0, node);
    }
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

function entryOf<Key, Value>(map: Map<Key, Map<number, Value>>, key: Key): Map<number, Value> {
  let entry = map.get(key);
  if (entry === undefined) {
    entry = new Map();
    map.set(key, entry);
  }
  return entry;
}

/** The number that an `i32`, `pointer` or `f64` constant stands for. */
export function constantValue(node: Node): number {
  if (node.type === "i32" || node.type === "pointer") return node.imm;
  doubleWords[0] = node.imm;
  doubleWords[1] = node.aux;
  return doubleView[0];
}
