/**
 * What each location really holds, for an allocation that is wrong. Live ranges would show only what the code expects.
 *
 * This is forward symbolic execution to a fixed point, as in regalloc2's checker. A location holds a set of equal
 * values, such as a phi and its input. A join keeps those that all predecessors agree on.
 */

import { CONSTANT, type Location, MAX_REGISTERS_PER_CLASS, registerLocation } from "../../jit/machine/location.ts";
import { flatten } from "../../jit/regalloc/analysis/flat-input.ts";
import type { BasicBlock, Instruction, ValueId } from "../../jit/regalloc/contract.ts";
import { AT, type PlacedMove, type Placement, type RawSegment } from "./positions.ts";

/** In place of a value, where the paths to a point disagree. */
export const UNKNOWN: ValueId = -1;

/** The latest name comes first. An empty set is unknown, and a location that was never written is absent. */
type State = Map<Location, readonly ValueId[]>;

type Write = (location: Location, values: readonly ValueId[] | undefined, at: number) => void;

function execute(instruction: Instruction, locations: ArrayLike<Location>, state: State, write: Write): void {
  const { id, uses, defs, copy, clobbers } = instruction;
  const define = (early: boolean, at: number): void => {
    for (const def of defs.filter(({ throughout }) => throughout === early)) {
      const source = copy && locations[uses[0].id] !== CONSTANT ? state.get(locations[uses[0].id]) : [];
      const isMiscopied = copy && locations[uses[0].id] !== CONSTANT && !source?.includes(uses[0].value);
      write(locations[def.id], isMiscopied ? source : [def.value, ...(source ?? [])], at);
    }
  };
  define(true, id + AT.early);
  for (const [registerClass, mask] of clobbers.entries()) {
    for (let index = 0; index < MAX_REGISTERS_PER_CLASS; index++) {
      if ((mask >>> index) & 1) write(registerLocation(registerClass, index), undefined, id + AT.operate);
    }
  }
  define(false, id + AT.operate);
}

/** The state as `block` sees it on its incoming edge with this index. */
function renamePhis(state: State, edge: number, block: BasicBlock): State {
  const redefined = new Set(block.phis.map(({ value }) => value));
  const renamed: State = new Map();
  for (const [location, values] of state) {
    const phis = block.phis.filter(({ inputs }) => values.includes(inputs[edge])).map(({ value }) => value);
    renamed.set(location, [...phis, ...values.filter((value) => !redefined.has(value))]);
  }
  return renamed;
}

/** Tells whether `known` has changed. */
function meet(known: State, incoming: State): boolean {
  let changed = false;
  for (const location of new Set([...known.keys(), ...incoming.keys()])) {
    const values = known.get(location);
    const common = values?.filter((value) => incoming.get(location)?.includes(value)) ?? [];
    if (common.length === values?.length) continue;
    known.set(location, common);
    changed = true;
  }
  return changed;
}

export function traceContents({ fn, allocation }: Placement, movesBefore: readonly PlacedMove[][]): RawSegment[] {
  const { edgeIndex } = flatten(fn);
  const onEntry = new Map<BasicBlock, State>([[fn.blocks[0], new Map()]]);
  const run = (block: BasicBlock, onWrite?: Write): State => {
    const state = new Map(onEntry.get(block));
    const write: Write = (location, values, at) => {
      if (location === CONSTANT) return;
      if (values === undefined) state.delete(location);
      else state.set(location, values);
      onWrite?.(location, values, at);
    };
    for (const instruction of block.instructions) {
      for (const { from, to, value, at } of movesBefore[instruction.id]) {
        write(to, from === CONSTANT ? [value] : (state.get(from) ?? []), at);
      }
      execute(instruction, allocation.locations, state, write);
    }
    return state;
  };

  // A set visits what is added to it again.
  const pending = new Set([fn.blocks[0]]);
  for (const block of pending) {
    pending.delete(block);
    const state = run(block);
    for (const successor of block.successors) {
      const incoming = renamePhis(state, edgeIndex[block.id], successor);
      const known = onEntry.get(successor);
      if (known === undefined) onEntry.set(successor, incoming);
      if (known === undefined || meet(known, incoming)) pending.add(successor);
    }
  }

  const segments: RawSegment[] = [];
  for (const block of fn.blocks) {
    const first = block.instructions[0].id;
    const open = new Map<Location, RawSegment>();
    const note: Write = (location, values, at) => {
      const earlier = open.get(location);
      if (earlier !== undefined) earlier.end = at;
      open.delete(location);
      if (values === undefined) return;
      const segment = { value: values[0] ?? UNKNOWN, location, start: at, end: first + block.instructions.length };
      open.set(location, segment);
      segments.push(segment);
    };
    for (const [location, values] of onEntry.get(block) ?? []) note(location, values, first);
    run(block, note);
  }
  return segments.filter(({ start, end }) => start < end);
}
