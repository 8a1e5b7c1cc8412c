/**
 * Escape analysis with scalar replacement (Kotzmann and Mössenböck, "Escape Analysis in the Context of Dynamic
 * Compilation and Deoptimization", 2005).
 *
 * An object that is only read, written and named in frame states is never allocated: its parts become SSA values, and
 * states get a recipe for it. One that escapes is allocated as late as its block allows, so an initializer's stores
 * fold into the allocation. Storing an object anywhere counts as escaping, so recipes have no cycles, and a nested
 * object takes one more round.
 */

import { orderBlocks } from "../ir/block-order.ts";
import { removeTrivialPhis, resolve, resolveInputs } from "../ir/edit.ts";
import type { Block, FrameState, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { FIRST_SLOT_PART, partIndex } from "../values/object-parts.ts";
import { simplify } from "./simplify.ts";
import { Variable } from "./variable.ts";

const MAX_ROUNDS = 4;
const MAX_PARTS = FIRST_SLOT_PART + 32;
/** Of parts that change outside their object's block, each of which may need a phi at every later join. */
const MAX_VARIABLES = 64;

interface Candidate {
  /** Its inputs follow the stores while it is virtual. */
  readonly node: Node;
  readonly variables: Map<number, Variable>;
  /** Its boxes, which wait with it. */
  readonly boxes: Node[];
  escapes: boolean;
  isVirtual: boolean;
}

export function removeAllocations(graph: Graph, budget: Budget): void {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    if (!new EscapeRound(graph, budget).run()) return;
    simplify(graph, budget);
  }
}

/** The part of the object, its first input, that a load or store reaches; -1 if that is not known. */
function partReached(access: Node): number {
  if (access.op !== ops.load && access.op !== ops.store) return -1;
  const index = partIndex(access.imm);
  const part: Node | undefined = access.inputs[0].inputs[index];
  if (access.op === ops.store) return part?.type === access.inputs[1].type ? index : -1;
  return part?.type === access.type || (part?.type === "tagged" && access.type === "pointer") ? index : -1;
}

class EscapeRound {
  private readonly candidates = new Map<Node, Candidate>();
  private variableCount = 0;
  private virtualCount = 0;
  private changed = false;

  constructor(
    private readonly graph: Graph,
    private readonly budget: Budget,
  ) {}

  /** Tells whether anything changed. */
  run(): boolean {
    const { graph, candidates } = this;
    for (const block of graph.blocks) {
      for (const node of block.nodes) {
        if (node.op !== ops.new_object || node.inputs.length > MAX_PARTS) continue;
        candidates.set(node, { node, variables: new Map(), boxes: [], escapes: false, isVirtual: false });
      }
    }
    if (candidates.size === 0) return false;
    orderBlocks(graph);
    for (const block of graph.blocks) {
      this.budget.charge(4 * block.nodes.length);
      for (const phi of block.phis) this.classifyUses(phi);
      for (const node of block.nodes) this.classifyUses(node);
    }
    for (const block of graph.blocks) this.rewrite(block);
    for (const { variables } of candidates.values()) for (const variable of variables.values()) variable.finish();
    removeTrivialPhis(graph);
    return this.changed;
  }

  private candidateOf(value: Node): Candidate | undefined {
    const object = value.op === ops.box_object ? value.inputs[0] : value;
    return object.op === ops.new_object ? this.candidates.get(object) : undefined;
  }

  private classifyUses(user: Node): void {
    if (user.op === ops.box_object) return;
    for (let i = 0; i < user.inputs.length; i++) {
      const candidate = this.candidateOf(user.inputs[i]);
      if (candidate === undefined) continue;
      const part = i === 0 ? partReached(user) : -1;
      if (part < 0) candidate.escapes = true;
      else if (user.op === ops.store && user.block !== candidate.node.block) this.needVariable(candidate, part);
    }
  }

  private needVariable(candidate: Candidate, part: number): void {
    if (candidate.escapes || candidate.variables.has(part)) return;
    if (++this.variableCount > MAX_VARIABLES) candidate.escapes = true;
    else candidate.variables.set(part, new Variable(this.graph, candidate.node.inputs[part].type, this.budget));
  }

  private rewrite(block: Block): void {
    const { nodes } = block;
    const waiting: Candidate[] = [];
    block.nodes = [];
    for (const node of nodes) {
      // Checks are hoisted to just before a loop's entry, so what they use must be there by then.
      if (node.op === ops.loop_entry || (node.op.effect === "ends" && block.successors.length > 0)) {
        for (const candidate of waiting) this.allocate(candidate, block);
      }
      if (this.absorb(node, block)) continue;
      if (node.state !== undefined && this.virtualCount > 0) node.state = this.rewriteState(node.state, block);
      const made = node.op === ops.new_object ? this.candidates.get(node) : undefined;
      if (made === undefined) block.append(node);
      else this.virtualize(made, block);
      if (made?.escapes) waiting.push(made);
    }
  }

  /** Takes a box or an access of a virtual object out of the block. Any other use allocates the object first. */
  private absorb(node: Node, block: Block): boolean {
    resolveInputs(node);
    const owner = node.inputs[0]?.op === ops.new_object ? this.candidates.get(node.inputs[0]) : undefined;
    if (owner?.isVirtual && node.op === ops.box_object) {
      owner.boxes.push(node);
      return true;
    }
    const part = owner?.isVirtual ? partReached(node) : -1;
    for (let i = part < 0 ? 0 : 1; i < node.inputs.length; i++) {
      const used = this.candidateOf(node.inputs[i]);
      if (used !== undefined) this.allocate(used, block);
    }
    if (part < 0 || !owner?.isVirtual) return false;
    this.changed = true;
    if (node.op === ops.store) {
      owner.node.inputs[part] = node.inputs[1];
      owner.variables.get(part)?.write(block, node.inputs[1]);
      return true;
    }
    const value = this.read(owner, part, block);
    node.replacement =
      value.type === node.type ? value : block.append(this.graph.newNode(ops.cast_object, "pointer", [value]));
    return true;
  }

  private virtualize(candidate: Candidate, block: Block): void {
    candidate.isVirtual = true;
    this.virtualCount++;
    if (candidate.escapes) candidate.variables.clear();
    else this.changed = true;
    for (const [part, variable] of candidate.variables) variable.write(block, candidate.node.inputs[part]);
  }

  private allocate(candidate: Candidate, block: Block): void {
    if (!candidate.isVirtual) return;
    candidate.isVirtual = false;
    this.virtualCount--;
    block.append(candidate.node);
    for (const box of candidate.boxes) block.append(box);
  }

  private read({ node, variables }: Candidate, part: number, block: Block): Node {
    return resolve(variables.get(part)?.read(block) ?? node.inputs[part]);
  }

  /** States are shared, so one that names a virtual object is copied. */
  private rewriteState(state: FrameState, block: Block): FrameState {
    this.budget.charge(state.values.length);
    const parent = state.parent && this.rewriteState(state.parent, block);
    const values = state.values.map((value) => value && this.rewriteValue(resolve(value), block));
    const isSame = parent === state.parent && values.every((value, slot) => value === state.values[slot]);
    return isSame ? state : { parent, method: state.method, pc: state.pc, values };
  }

  private rewriteValue(value: Node, block: Block): Node {
    const candidate = this.candidateOf(value);
    if (!candidate?.isVirtual && !value.isRecipe) return value;
    const isObject = value === candidate?.node;
    const inputs = value.inputs.map((input, part) =>
      this.rewriteValue(isObject ? this.read(candidate, part, block) : resolve(input), block),
    );
    return this.graph.newNode(value.op, value.type, inputs, isObject ? value.id : value.imm);
  }
}
