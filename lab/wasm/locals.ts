/**
 * Turns WebAssembly's locals into SSA values on demand, after Braun et al., "Simple and Efficient Construction of
 * Static Single Assignment Form" (2013): a read searches backward for its definition, and only a join that such a
 * search meets gets a phi.
 *
 * Structured code lets the search climb the dominator tree instead of the edges. Every path from a block's immediate
 * dominator to the block lies in one range of the code, so a join needs no phi unless that range assigns the local,
 * which a binary search tells. Jump pointers (Myers, "An Applicative Random-Access Stack", 1983) pass a long chain of
 * dominators in logarithmic time. So the cost follows the reads and the phis, not blocks times locals.
 */

import type { Block, Graph, Node } from "../../jit/ir/graph.ts";
import { ops } from "../../jit/ir/ops.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import { lowerBound } from "../../jit/support/int-list.ts";
import { appended, EMPTY_LIST } from "../../jit/support/lists.ts";
import type { GuestFunction } from "./module.ts";

/** A block with its place in the code and in the dominator tree. */
export class CodeBlock {
  readonly block: Block;
  /** The block's instructions lie between these offsets. */
  readonly start: number;
  end = 0;
  /** Where each of the block's predecessors got its values. Empty unless phis can stand here. */
  sources: readonly CodeBlock[] = EMPTY_LIST;
  /** The entry is its own. */
  readonly dominator: CodeBlock;
  readonly depth: number;
  /** Paths from the end of `dominator` to here stay before this offset: `start`, or the end of a header's loop. */
  readonly reach: number;
  /** A dominator further up, and the like bound for paths from there. */
  readonly jump: CodeBlock;
  readonly jumpReach: number;
  /** By local, its value on entry: the phis, and the results of long searches. */
  known: Map<number, Node> | undefined = undefined;

  constructor(block: Block, start: number, dominator: CodeBlock | undefined, reach = start) {
    this.block = block;
    this.start = start;
    this.dominator = dominator ?? this;
    this.depth = dominator === undefined ? 0 : dominator.depth + 1;
    this.reach = reach;
    this.jump = this.dominator;
    this.jumpReach = reach;
    if (dominator === undefined) return;
    const { jump } = dominator;
    if (dominator.depth - jump.depth === jump.depth - jump.jump.depth) {
      this.jump = jump.jump;
      this.jumpReach = Math.max(reach, dominator.jumpReach, jump.jumpReach);
    }
  }
}

export function commonDominator(first: CodeBlock, second: CodeBlock): CodeBlock {
  let deep = first.depth > second.depth ? first : second;
  let shallow = deep === first ? second : first;
  while (deep.depth > shallow.depth) deep = deep.jump.depth >= shallow.depth ? deep.jump : deep.dominator;
  while (deep !== shallow) {
    const far = deep.jump !== shallow.jump;
    deep = far ? deep.jump : deep.dominator;
    shallow = far ? shallow.jump : shallow.dominator;
  }
  return deep;
}

function anyWithin(ascending: readonly number[], from: number, to: number): boolean {
  const count = lowerBound(ascending, to);
  return count > 0 && ascending[count - 1] >= from;
}

/** A search leaves its result in one of this many blocks that it passed, so that no long way is walked twice. */
const MEMO_INTERVAL = 16;

/** The assignments to one local. */
interface History {
  readonly positions: number[];
  readonly values: (Node | undefined)[];
  /** The index of the next assignment to be lifted. */
  next: number;
  /** The block in which the local was last read or written, and its value there. Most reads need no more. */
  lastBlock: CodeBlock | undefined;
  lastValue: Node | undefined;
}

export class Locals {
  /** For each group of declared locals, the index past its last. */
  private readonly groupEnds: number[] = [];
  private readonly histories: (History | undefined)[] = [];
  private readonly openPhis = new Map<Node, { readonly local: number; readonly join: CodeBlock }>();

  constructor(
    private readonly graph: Graph,
    private readonly fn: GuestFunction,
    private readonly parameters: readonly Node[],
  ) {
    for (const { count } of fn.locals) this.groupEnds.push((this.groupEnds.at(-1) ?? parameters.length) + count);
  }

  /** All assignments are announced, in order, before the first read. */
  announce(local: number, position: number): void {
    this.histories[local] ??= { positions: [], values: [], next: 0, lastBlock: undefined, lastValue: undefined };
    const history = this.histories[local];
    history.positions.push(position);
    history.values.push(undefined);
  }

  write(local: number, block: CodeBlock, position: number, value: Node): void {
    const history = this.histories[local];
    if (history === undefined) throw new Error(`the assignment to local ${local} at ${position} was not announced`);
    // Assignments in unreachable code are announced but never lifted.
    while (history.positions[history.next] < position) history.next++;
    history.values[history.next] = value;
    history.lastBlock = block;
    history.lastValue = value;
  }

  /** The value before `position`, which is in `from`. A phi that this makes has no inputs until `complete`. */
  read(local: number, from: CodeBlock, position: number): Node {
    const history = this.histories[local];
    if (history === undefined) return this.initialValue(local);
    if (history.lastBlock === from && history.lastValue !== undefined) return history.lastValue;
    history.lastBlock = from;
    history.lastValue = this.search(local, history, from, position);
    return history.lastValue;
  }

  private search(local: number, { positions, values }: History, from: CodeBlock, position: number): Node {
    let passed: CodeBlock[] | undefined;
    let value: Node | undefined;
    for (let at = from, before = position, steps = 1; ; before = at.end, steps++) {
      const last = lowerBound(positions, before) - 1;
      value = last >= 0 && positions[last] >= at.start ? values[last] : at.known?.get(local);
      if (value !== undefined) break;
      if (at.depth === 0) {
        value = this.initialValue(local);
        break;
      }
      if (at.sources.length > 0 && anyWithin(positions, at.dominator.end, at.reach)) {
        value = this.openPhi(local, at);
        break;
      }
      if (steps % MEMO_INTERVAL === 0) {
        passed ??= [];
        passed.push(at);
      }
      at = anyWithin(positions, at.jump.end, at.jumpReach) ? at.dominator : at.jump;
    }
    if (passed !== undefined) for (const codeBlock of passed) remember(codeBlock, local, value);
    return value;
  }

  /** Gives a phi from `read` its inputs, once all edges are known. They may be new phis. */
  complete(phi: Node): void {
    const open = this.openPhis.get(phi);
    if (open === undefined) return;
    const { sources } = open.join;
    for (let i = 0; i < sources.length; i++)
      phi.inputs = appended(phi.inputs, this.read(open.local, sources[i], sources[i].end));
  }

  private openPhi(local: number, join: CodeBlock): Node {
    const phi = join.block.append(this.graph.newNode(ops.phi, this.typeOf(local), []));
    this.openPhis.set(phi, { local, join });
    remember(join, local, phi);
    return phi;
  }

  private typeOf(local: number): ValueType {
    const { signature, locals } = this.fn;
    if (local < this.parameters.length) return signature.parameters[local];
    return locals[lowerBound(this.groupEnds, local + 1)].type;
  }

  private initialValue(local: number): Node {
    return local < this.parameters.length ? this.parameters[local] : this.graph.constant(this.typeOf(local), 0);
  }
}

function remember(codeBlock: CodeBlock, local: number, value: Node): void {
  codeBlock.known ??= new Map();
  codeBlock.known.set(local, value);
}
