/**
 * Escape analysis with scalar replacement (Kotzmann and Mössenböck, "Escape Analysis in the Context of Dynamic
 * Compilation and Deoptimization", 2005).
 *
 * An object that is only read, written and named in frame states is never allocated: its parts become SSA values, and
 * states get a recipe for it. One that escapes is allocated as late as its block allows, so an initializer's stores
 * fold into the allocation. Storing an object anywhere counts as escaping, so recipes have no cycles, and a nested
 * object takes one more round.
 */

import { isWide } from "../deopt/wide-frames.ts";
import { orderBlocks } from "../ir/block-order.ts";
import { resolve, resolveInputs, resolvePhis } from "../ir/edit.ts";
import type { Block, FrameState, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { SlotTree } from "../ir/slot-tree.ts";
import type { Budget } from "../support/budget.ts";
import { keepingClass } from "../support/hidden-classes.ts";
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
  if (!graph.mayHave(ops.new_object)) return;
  for (let count = 0; count < MAX_ROUNDS; count++) {
    const round = keepingClass(new EscapeRound(graph, budget));
    if (!round.run()) return;
    graph.isSimplified = false;
    simplify(graph, budget);
    if (!round.mayRevealMore) return;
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
  /** Whether an object that went away may have been all that made another escape. */
  mayRevealMore = false;
  private readonly candidates = new Map<Node, Candidate>();
  /** The parts of frame states that name no virtual object. They never will, since an object starts out virtual. */
  private readonly unchanged = new Set<SlotTree<Node>>();
  private variableCount = 0;
  private virtualCount = 0;
  private changed = false;

  constructor(
    private readonly graph: Graph,
    private readonly budget: Budget,
  ) {}

  /** Tells whether an object or a load went away. */
  run(): boolean {
    const { graph, candidates } = this;
    const { order } = orderBlocks(graph);
    let state: FrameState | undefined;
    let firstBlock = -1;
    for (let id = 0; id < order.length; id++) {
      const { nodes } = order[id];
      this.budget.charge(nodes.length);
      for (let i = 0; i < nodes.length; i++) {
        const node = nodes[i];
        state = node.state ?? state;
        if (firstBlock >= 0) this.classifyUses(node);
        if (node.op !== ops.new_object || node.inputs.length > MAX_PARTS) continue;
        // Every later exit would have to list a virtual object and the slots next to it.
        if (state !== undefined && isWide(state)) continue;
        if (firstBlock < 0) firstBlock = id;
        candidates.set(node, { node, variables: new Map(), boxes: [], escapes: false, isVirtual: false });
      }
    }
    if (candidates.size === 0) return false;
    for (let id = 0; id < order.length; id++) for (const phi of order[id].phis) this.classifyUses(phi);
    // Nothing before the first object can change.
    for (let id = firstBlock; id < order.length; id++) this.rewrite(order[id]);
    for (const { variables } of candidates.values()) for (const variable of variables.values()) variable.finish();
    resolvePhis(graph);
    this.mayRevealMore = this.virtualCount > 0 && this.virtualCount < candidates.size;
    return this.changed;
  }

  private candidateOf(value: Node): Candidate | undefined {
    const object = value.op === ops.box_object ? value.inputs[0] : value;
    return object.op === ops.new_object ? this.candidates.get(object) : undefined;
  }

  private classifyUses(user: Node): void {
    if (user.op === ops.box_object) return;
    const { inputs } = user;
    for (let i = 0; i < inputs.length; i++) {
      const { op } = inputs[i];
      const candidate = op === ops.new_object || op === ops.box_object ? this.candidateOf(inputs[i]) : undefined;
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
    this.budget.charge(2 * nodes.length);
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i];
      if (this.changed) resolveInputs(node);
      if (this.virtualCount === 0 && node.op !== ops.new_object) {
        block.nodes.push(node);
        continue;
      }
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
    if (node.op === ops.store) {
      owner.node.inputs[part] = node.inputs[1];
      owner.variables.get(part)?.write(block, node.inputs[1]);
      return true;
    }
    this.changed = true;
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
    const rewrite = (value: Node): Node => {
      const rewritten = this.rewriteValue(resolve(value), block);
      return rewritten.isRecipe ? rewritten : value;
    };
    const parent = state.parent && this.rewriteState(state.parent, block);
    const locals = state.locals.map(rewrite, this.unchanged);
    const stack = state.stack.map(rewrite);
    this.budget.charge(1 + stack.length);
    const isSame =
      parent === state.parent && locals === state.locals && stack.every((value, i) => value === state.stack[i]);
    return isSame ? state : { parent, method: state.method, pc: state.pc, locals, stack };
  }

  private rewriteValue(value: Node, block: Block): Node {
    const candidate = this.candidateOf(value);
    if (!candidate?.isVirtual && !value.isRecipe) return value;
    const isObject = value === candidate?.node;
    const inputs = value.inputs.map((input, part) =>
      this.rewriteValue(isObject ? this.read(candidate, part, block) : resolve(input), block),
    );
    this.budget.charge(inputs.length);
    return this.graph.newNode(value.op, value.type, inputs, isObject ? value.id : value.imm);
  }
}
