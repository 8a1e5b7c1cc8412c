/**
 * Checks that a graph is well-formed, well-typed, strict SSA.
 *
 * Frame states and recipes are shared, so they are not checked once for each use. Values that all dominate one place
 * lie on one path of the dominator tree, so each state is summed up once by its latest value, which a use then checks.
 */

import { computeDominators, type Dominators } from "./dominators.ts";
import { resolveInputs, slotsOf } from "./edit.ts";
import { walkDepthFirst } from "./flow.ts";
import type { Block, FrameState, Graph, Node } from "./graph.ts";
import { ops } from "./ops.ts";
import { typeFault } from "./typing.ts";

export interface ValidateOptions {
  /** Refuses what the back end cannot take: high-level operations, and frame states that are not flattened. */
  readonly lowered?: boolean;
}

export class InvalidGraphError extends Error {
  override readonly name = "InvalidGraphError";

  constructor(
    graph: Graph,
    readonly place: Node | Block | undefined,
    /** The message without its place. */
    readonly reason: string,
  ) {
    super(`invalid IR in ${graph.name}${place === undefined ? "" : `, ${describe(place)}`}: ${reason}`);
  }
}

function describe(place: Node | Block): string {
  if (!("op" in place)) return `b${place.id}`;
  return `v${place.id} (${place.op.name}${place.block === undefined ? "" : ` in b${place.block.id}`})`;
}

/** Throws an `InvalidGraphError` for the first fault. */
export function validateGraph(graph: Graph, { lowered = false }: ValidateOptions = {}): void {
  checkEdges(graph);
  new NodeValidator(graph, lowered).run();
}

function successorCount(terminator: Node, actual: number): number {
  if (terminator.op === ops.switch) return Math.max(1, actual);
  if (terminator.op === ops.branch) return 2;
  return terminator.op === ops.jump ? 1 : 0;
}

function checkEdges(graph: Graph): void {
  const { blocks } = graph;
  function fail(place: Node | Block | undefined, reason: string): never {
    throw new InvalidGraphError(graph, place, reason);
  }
  if (blocks.length === 0) fail(undefined, "a function needs an entry block");
  const sources = blocks.map(() => new Set<Block>());
  blocks.forEach((block, index) => {
    if (block.id !== index) fail(block, `the block stands at index ${index}`);
    if (!(block.frequency >= 0 && block.frequency < Infinity)) fail(block, `its frequency is ${block.frequency}`);
    const last = block.nodes.at(-1);
    if (last?.op.effect !== "ends") fail(block, "the block does not end in a terminator");
    const count = successorCount(last, block.successors.length);
    if (block.successors.length !== count) {
      fail(last, `${last.op.name} needs ${count} successors, not ${block.successors.length}`);
    }
    for (const successor of block.successors) {
      if (blocks[successor.id] !== successor) fail(last, "a successor is not in the graph");
      if (sources[successor.id].has(block)) fail(last, `b${successor.id} is a successor twice`);
      sources[successor.id].add(block);
    }
  });
  if (sources[0].size > 0) fail(blocks[0], "the entry block has a predecessor");
  const { parent } = walkDepthFirst(blocks);
  for (const block of blocks) {
    const unlisted = sources[block.id];
    if (!block.predecessors.every((from) => unlisted.delete(from)) || unlisted.size > 0) {
      fail(block, "its predecessors are not the blocks that lead to it");
    }
    if (block.id > 0 && parent[block.id] < 0) fail(block, "the block is unreachable");
  }
}

class NodeValidator {
  private readonly dominators: Dominators<Block>;
  private readonly nodeById = new Map<number, Node>();
  /** The index of each node in its block; -1 for phis. */
  private readonly position = new Map<Node, number>();
  /** The latest value that a state or recipe needs; undefined if it needs constants alone. */
  private readonly latest = new Map<FrameState | Node, Node | undefined>();

  constructor(
    private readonly graph: Graph,
    private readonly lowered: boolean,
  ) {
    this.dominators = computeDominators(graph.blocks);
  }

  run(): void {
    for (const block of this.graph.blocks) {
      for (const phi of block.phis) this.place(phi, block, -1);
      for (let i = 0; i < block.nodes.length; i++) this.place(block.nodes[i], block, i);
    }
    for (const [node, index] of this.position) {
      const block = node.block as Block;
      this.checkOperation(node);
      this.checkOrder(node, block, index);
      if (node.op === ops.phi) this.checkPhi(node, block);
      else for (const input of node.inputs) this.checkUse(node, input, block, index);
      const needed = node.state && this.latestOfState(node.state, node);
      if (needed !== undefined && !this.precedes(needed, block, index)) {
        this.fail(node, `v${needed.id} in its frame state does not dominate it`);
      }
    }
  }

  private fail(node: Node, reason: string): never {
    throw new InvalidGraphError(this.graph, node, reason);
  }

  private claimId(node: Node): void {
    if (!(node.id >= 0 && node.id < this.graph.nodeCount)) this.fail(node, "its id is outside the graph's range");
    if ((this.nodeById.get(node.id) ?? node) !== node) this.fail(node, "another node has the same id");
    this.nodeById.set(node.id, node);
  }

  private place(node: Node, block: Block, index: number): void {
    if (this.position.has(node)) this.fail(node, "the node stands in the graph twice");
    if (node.block !== block) this.fail(node, `the node stands in b${block.id}, which is not its block`);
    if (node.isConstant) this.fail(node, "a constant belongs to no block");
    if ((node.op === ops.phi) !== index < 0) this.fail(node, "a block's phis, and only they, belong in its phi list");
    this.claimId(node);
    this.position.set(node, index);
  }

  private checkOperation(node: Node): void {
    if (this.lowered && node.op.highLevel) this.fail(node, `${node.op.name} must be lowered first`);
    if (this.lowered && node.state !== undefined) this.fail(node, "its frame state must be flattened first");
    const fault = typeFault(node, this.graph);
    if (fault !== undefined) this.fail(node, fault);
    if (node.op === ops.switch) {
      const count = node.block?.successors.length ?? 0;
      const taken = new Set(node.cases);
      if (taken.size !== count || node.cases?.some((index) => !(index >= 0 && index < count))) {
        this.fail(node, `its cases must use each successor index from 0 to ${count - 1}, and no other`);
      }
    } else if (node.cases !== undefined) this.fail(node, "only a switch has cases");
  }

  private checkOrder(node: Node, block: Block, index: number): void {
    const previous: Node | undefined = block.nodes[index - 1];
    if (node.op.effect === "ends" && node !== block.terminator) this.fail(node, "a terminator must end its block");
    if (node.op === ops.parameter) {
      const inOrder = previous === undefined || (previous.op === ops.parameter && previous.imm < node.imm);
      if (block.id !== 0 || !inOrder) this.fail(node, "parameters must open the entry block, in order");
    } else if (node.op === ops.result) {
      const [call] = node.inputs;
      const inOrder =
        previous?.op === ops.result
          ? previous.inputs[0] === call && node.imm === previous.imm + 1
          : previous === call && node.imm === 0;
      if (!inOrder) this.fail(node, "results must follow their call at once, in order");
    }
  }

  private checkPhi(phi: Node, { predecessors }: Block): void {
    if (phi.inputs.length !== predecessors.length || predecessors.length === 0) {
      this.fail(phi, `the phi has ${phi.inputs.length} inputs for ${predecessors.length} predecessors`);
    }
    for (let i = 0; i < predecessors.length; i++) this.checkUse(phi, phi.inputs[i], predecessors[i], Infinity);
  }

  private checkUse(user: Node, input: Node, block: Block, index: number): void {
    if (this.isPlaced(input, user) && !this.precedes(input, block, index)) {
      this.fail(user, `its input v${input.id} does not dominate it`);
    }
  }

  /** False for a constant; fails for anything else that is in no block. */
  private isPlaced(value: Node, user: Node): boolean {
    if (value.isConstant) this.claimId(value);
    else if (!this.position.has(value)) this.fail(user, `it uses v${value.id}, which is in no block of the graph`);
    return !value.isConstant;
  }

  private precedes(value: Node, block: Block, index: number): boolean {
    if (value.block === block) return (this.position.get(value) as number) < index;
    return this.dominators.dominates(value.block as Block, block);
  }

  private later(a: Node | undefined, b: Node | undefined, user: Node): Node | undefined {
    if (a === undefined || b === undefined) return a ?? b;
    if (this.precedes(a, b.block as Block, (this.position.get(b) as number) + 1)) return b;
    if (this.precedes(b, a.block as Block, this.position.get(a) as number)) return a;
    return this.fail(user, `v${a.id} and v${b.id} in its frame state cannot both dominate it`);
  }

  private latestOfState(state: FrameState, user: Node): Node | undefined {
    const unseen: FrameState[] = [];
    let known: FrameState | undefined = state;
    for (; known !== undefined && !this.latest.has(known); known = known.parent) unseen.push(known);
    let latest = known && this.latest.get(known);
    for (const frame of unseen.reverse()) {
      for (const value of slotsOf(frame)) {
        if (value === undefined) continue;
        if (value.type === "void") this.fail(user, `v${value.id} in its frame state gives no value`);
        if (value.isRecipe) this.summarizeRecipe(value, user);
        latest = this.later(latest, this.latestOfValue(value, user), user);
      }
      this.latest.set(frame, latest);
    }
    return latest;
  }

  private latestOfValue(value: Node, user: Node): Node | undefined {
    if (value.isRecipe) return this.latest.get(value);
    return this.isPlaced(value, user) ? value : undefined;
  }

  private summarizeRecipe(root: Node, user: Node): void {
    const open = new Set<Node>();
    const pending = [root];
    for (let recipe = pending.at(-1); recipe !== undefined; recipe = pending.at(-1)) {
      if (this.latest.has(recipe)) {
        pending.pop();
      } else if (open.delete(recipe)) {
        let latest: Node | undefined;
        for (const input of recipe.inputs) latest = this.later(latest, this.latestOfValue(input, recipe), user);
        this.latest.set(recipe, latest);
      } else {
        open.add(recipe);
        resolveInputs(recipe);
        this.claimId(recipe);
        if (recipe.op.effect === "pinned") this.fail(recipe, `${recipe.op.name} cannot be a recipe`);
        if (recipe.state !== undefined) this.fail(recipe, "a recipe cannot have a frame state");
        this.checkOperation(recipe);
        for (const input of recipe.inputs) {
          if (open.has(input)) this.fail(recipe, "the recipe depends on itself");
          if (input.isRecipe) pending.push(input);
        }
      }
    }
  }
}
