/**
 * Proves that every read finds its value, by symbolic dataflow. The facts are those of regalloc2's checker, "this
 * location holds this value", but they flow backward, as claims that are still to be proved:
 *
 *   a use or a move     claims that the location it reads holds its value;
 *   a stack map entry   claims that the location holds some reference of that type;
 *   a definition        proves the claims on its location that name its value, and refutes the others;
 *   a move or a copy    proves those that name its value, and hands the others to its source;
 *   a clobber           refutes the claims on its registers, and the function's entry refutes all;
 *   a safepoint         refutes the claims for references in locations that its stack map leaves out;
 *   a phi               turns a claim for it into one for its input, in each predecessor.
 *
 * The claims at a block's entry only grow, so they reach a fixed point. A value left from an earlier iteration of a loop
 * cannot pass for the new value: the claim slips past the definition, or is renamed by the phi, and fails further up.
 * Going backward, a block sees only the facts that something needs, however many slots the function has.
 */

import { isReference } from "../../ir/types.ts";
import {
  CONSTANT,
  classOfRegister,
  FIRST_SLOT,
  type Location,
  registerIndex,
  registerLocation,
} from "../../machine/location.ts";
import type { Allocation, AllocationInput, BasicBlock, Instruction, StackMap, ValueId } from "../contract.ts";
import { type Contents, MAX_ERRORS } from "./errors.ts";

/** The place that made a claim. */
export type Reader =
  | { readonly role: "use" | "frame state" | "move"; readonly at: number; location: Location; value: ValueId }
  | { readonly role: "tagged" | "pointer"; readonly at: number; location: Location };

export interface Refutation {
  readonly reader: Reader;
  readonly held: Contents;
}

/** In place of a value's id, for the claims of stack maps. */
const SOME_TAGGED = -1;
const SOME_POINTER = -2;

interface Claim {
  readonly location: Location;
  readonly value: ValueId;
  readonly reader: Reader;
  /** What the last move into the reader's location said it brought, if that was another value. */
  readonly brought: Contents | undefined;
}

const NO_CLAIMS: readonly Claim[] = [];

class Prover {
  readonly refuted = new Map<Reader, Contents>();
  /** By value, the start of its chain of copies. In strict SSA the two are equal wherever the copy is live. */
  private readonly original: Int32Array;
  /** By value, for a phi: its block and its inputs. */
  private readonly phiOf: ({ block: BasicBlock; inputs: readonly ValueId[] } | undefined)[];
  /** By instruction id, the index of its first move. */
  private readonly firstMove: Int32Array;
  /** By location, the open claims at the point that the walk has reached. */
  private readonly open: (Claim[] | undefined)[];
  /** Includes every location that has open claims, once. */
  private claimed: Location[] = [];
  private readonly isClaimed: Uint8Array;
  /** By block id, the claims that have come to its end and wait to be walked. */
  private readonly waiting: Claim[][];
  /** By block id, the keys of the claims that have left through its entry. */
  private readonly passed: (Set<number> | undefined)[];

  constructor(
    private readonly input: AllocationInput,
    private readonly allocation: Allocation,
    private readonly stackMaps: ReadonlyMap<number, StackMap> | undefined,
  ) {
    const { values, instructions, blocks } = input;
    this.original = Int32Array.from(values, (_, id) => id);
    for (const { copy, defs, uses } of instructions) {
      if (copy) this.original[defs[0].value] = this.original[uses[0].value];
    }
    this.phiOf = new Array(values.length).fill(undefined);
    for (const block of blocks) for (const { value, inputs } of block.phis) this.phiOf[value] = { block, inputs };
    this.firstMove = new Int32Array(instructions.length + 1);
    for (const move of allocation.moves) this.firstMove[move.before + 1]++;
    for (let id = 0; id < instructions.length; id++) this.firstMove[id + 1] += this.firstMove[id];
    this.open = new Array(FIRST_SLOT + allocation.slotCount).fill(undefined);
    this.isClaimed = new Uint8Array(this.open.length);
    this.waiting = blocks.map(() => []);
    this.passed = blocks.map(() => undefined);
  }

  run(): void {
    const { blocks } = this.input;
    for (let firstSweep = true, changed = true; changed; firstSweep = false) {
      changed = false;
      for (let id = blocks.length - 1; id >= 0 && this.refuted.size < MAX_ERRORS; id--) {
        if (!firstSweep && this.waiting[id].length === 0) continue;
        changed = true;
        for (const claim of this.waiting[id]) this.add(claim);
        this.waiting[id] = [];
        const { instructions } = blocks[id];
        for (let i = instructions.length - 1; i >= 0; i--) this.stepBack(instructions[i], firstSweep);
        this.leave(blocks[id]);
      }
    }
  }

  /** The contract's steps in reverse. An instruction makes its own claims on the first sweep only. */
  private stepBack(instruction: Instruction, makesClaims: boolean): void {
    if (makesClaims) this.claimUses(instruction, true);
    this.define(instruction, false);
    if (instruction.safepoint && this.stackMaps !== undefined) this.collect(instruction.id, makesClaims);
    this.clobber(instruction);
    if (makesClaims) this.claimUses(instruction, false);
    this.define(instruction, true);
    const at = instruction.id;
    for (let i = this.firstMove[at + 1] - 1; i >= this.firstMove[at]; i--) {
      const { value, from, to } = this.allocation.moves[i];
      this.write(to, value, at, from);
      if (makesClaims) this.claim({ role: "move", at, location: from, value }, this.original[value]);
    }
  }

  private claimUses({ id: at, uses }: Instruction, late: boolean): void {
    for (const { id, value, throughout, frameState } of uses) {
      if (throughout !== late) continue;
      const location = this.allocation.locations[id];
      this.claim({ role: frameState ? "frame state" : "use", at, location, value }, this.original[value]);
    }
  }

  private claim(reader: Reader, value: ValueId): void {
    if (reader.location !== CONSTANT) this.add({ location: reader.location, value, reader, brought: undefined });
  }

  /** Of two equal claims the earlier reader's stays, since it is nearer to the mistake. */
  private add(claim: Claim): void {
    const { location, value } = claim;
    if (!this.isClaimed[location]) {
      this.isClaimed[location] = 1;
      this.claimed.push(location);
    }
    const claims = this.open[location];
    if (claims === undefined) {
      this.open[location] = [claim];
      return;
    }
    let index = 0;
    while (index < claims.length && claims[index].value !== value) index++;
    claims[index] = claim;
  }

  private take(location: Location): readonly Claim[] {
    const claims = this.open[location];
    this.open[location] = undefined;
    return claims ?? NO_CLAIMS;
  }

  private refute(claim: Claim, held: Contents): void {
    if (!this.refuted.has(claim.reader)) this.refuted.set(claim.reader, claim.brought ?? held);
  }

  private define({ id: at, defs, uses, copy }: Instruction, early: boolean): void {
    const { locations } = this.allocation;
    for (const def of defs) {
      if (def.throughout !== early || locations[def.id] === CONSTANT) continue;
      this.write(locations[def.id], def.value, at, copy ? locations[uses[0].id] : CONSTANT);
    }
  }

  /** `source` is `CONSTANT` for a value that is made here. */
  private write(location: Location, value: ValueId, at: number, source: Location): void {
    for (const claim of this.take(location)) {
      if (claim.value === this.original[value] || claim.value === this.referenceKind(value)) continue;
      const held: Contents = { kind: "value", value, at };
      if (source === CONSTANT || claim.value < 0) this.refute(claim, held);
      // The source may hold both values at once, as it does a phi and its input.
      else this.add({ location: source, value: claim.value, reader: claim.reader, brought: claim.brought ?? held });
    }
  }

  private referenceKind(value: ValueId): number | undefined {
    if (value < 0) return value;
    const { type } = this.input.values[value];
    if (!isReference(type)) return undefined;
    return type === "tagged" ? SOME_TAGGED : SOME_POINTER;
  }

  private clobber({ id: at, clobbers }: Instruction): void {
    for (let registerClass = 0; registerClass < clobbers.length; registerClass++) {
      for (let mask = clobbers[registerClass] | 0; mask !== 0; mask &= mask - 1) {
        const register = registerLocation(registerClass, 31 - Math.clz32(mask & -mask));
        for (const claim of this.take(register)) this.refute(claim, { kind: "clobbered", at });
      }
    }
  }

  private collect(at: number, makesClaims: boolean): void {
    const { tagged = [], pointers = [] } = this.stackMaps?.get(at) ?? {};
    const listed = new Map<Location, number>();
    for (const location of tagged) listed.set(location, SOME_TAGGED);
    for (const location of pointers) listed.set(location, SOME_POINTER);
    const claimed = this.claimed;
    this.claimed = [];
    for (const location of claimed) {
      this.isClaimed[location] = 0;
      for (const claim of this.take(location)) {
        // No collection moves what a constant refers to.
        const kind = this.input.values[claim.value]?.constant ? undefined : this.referenceKind(claim.value);
        const survives = kind === undefined || kind === listed.get(location);
        // A register that is clobbered here is reported as that, which is the cause.
        if (survives || this.isClobbered(at, location)) this.add(claim);
        else this.refute(claim, { kind: "stale", at });
      }
    }
    if (!makesClaims) return;
    for (const [location, kind] of listed) {
      this.claim({ role: kind === SOME_TAGGED ? "tagged" : "pointer", at, location }, kind);
    }
  }

  private isClobbered(at: number, location: Location): boolean {
    const { clobbers } = this.input.instructions[at];
    return (((clobbers[classOfRegister(location)] ?? 0) >>> registerIndex(location)) & 1) === 1;
  }

  /** Hands the claims that are open at the block's entry to its predecessors. */
  private leave(block: BasicBlock): void {
    const { predecessors } = block;
    for (const location of this.claimed) {
      this.isClaimed[location] = 0;
      for (const claim of this.take(location)) {
        if (block.id === 0) this.refute(claim, { kind: "nothing" });
        if (!this.isNewAtEntry(block, claim)) continue;
        const phi = claim.value >= 0 ? this.phiOf[claim.value] : undefined;
        for (let i = 0; i < predecessors.length; i++) {
          const renamed = phi?.block === block ? { ...claim, value: this.original[phi.inputs[i]] } : claim;
          this.waiting[predecessors[i].id].push(renamed);
        }
      }
    }
    this.claimed = [];
  }

  /** Every cycle passes through a join, so only joins need remember what they have seen. */
  private isNewAtEntry(block: BasicBlock, { location, value }: Claim): boolean {
    if (block.predecessors.length < 2) return true;
    const passed = this.passed[block.id] ?? new Set();
    this.passed[block.id] = passed;
    const before = passed.size;
    return passed.add((value - SOME_POINTER) * this.open.length + location).size > before;
  }
}

/** The allocation must be well formed, and name only locations that exist. */
export function findRefutations(
  input: AllocationInput,
  allocation: Allocation,
  stackMaps: ReadonlyMap<number, StackMap> | undefined,
): Refutation[] {
  const prover = new Prover(input, allocation, stackMaps);
  prover.run();
  return Array.from(prover.refuted, ([reader, held]) => ({ reader, held }))
    .sort((a, b) => a.reader.at - b.reader.at)
    .slice(0, MAX_ERRORS);
}
