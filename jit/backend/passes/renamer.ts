/**
 * Restores SSA after a pass has given some values, the variables, several definitions. Blocks are visited in reverse
 * postorder, and each join gets a phi for each variable that is live into it. That is more than the fewest, but takes
 * no longer than liveness did and needs no care for irreducible graphs.
 */

import type { FlowBlock } from "../../ir/flow.ts";

export class Renamer<B extends FlowBlock<B>, Name> {
  /** By block id, the name that each variable has at its end, or so far. */
  private readonly names: (Map<number, Name> | undefined)[];
  private readonly phis: { readonly block: B; readonly variable: number; readonly inputs: Name[] }[] = [];

  /** `newPhi` adds a phi to the block and gives its name. `finish` fills `inputs`. */
  constructor(
    blockCount: number,
    private readonly newPhi: (block: B, variable: number, inputs: Name[]) => Name,
  ) {
    this.names = new Array(blockCount).fill(undefined);
  }

  /** Comes before all else in the block, for each variable that is live into it. */
  carryInto(block: B, variable: number): void {
    if (block.predecessors.length === 1) {
      this.define(block, variable, this.nameIn(block.predecessors[0], variable));
      return;
    }
    const inputs: Name[] = [];
    this.phis.push({ block, variable, inputs });
    this.define(block, variable, this.newPhi(block, variable, inputs));
  }

  define({ id }: B, variable: number, name: Name): void {
    const names = this.names[id] ?? new Map<number, Name>();
    this.names[id] = names.set(variable, name);
  }

  nameIn({ id }: B, variable: number): Name {
    const name = this.names[id]?.get(variable);
    if (name === undefined) throw new Error(`no definition of variable ${variable} reaches block ${id}`);
    return name;
  }

  finish(): void {
    for (const { block, variable, inputs } of this.phis) {
      for (const from of block.predecessors) inputs.push(this.nameIn(from, variable));
    }
  }
}
