/** Readable assembly for an allocated function: locations on the left, and the SSA values they hold in comments. */

import { formatConstant } from "../ir/literals.ts";
import { CONSTANT, isSlot, type Location } from "../machine/location.ts";
import { locationName } from "../machine/machine.ts";
import type { BasicBlock, Move, ValueId } from "../regalloc/contract.ts";
import type { AllocatedFunction, MachineInstruction } from "./allocated.ts";
import { isOperand, type Source, type Term } from "./terms.ts";

export interface ListingLine {
  readonly kind: "label" | "instruction" | "spill" | "reload" | "move";
  readonly text: string;
  readonly comment: string;
  /** The id of the instruction that the line shows or precedes. */
  readonly instruction: number;
  /** The values that the line reads or writes. */
  readonly values: readonly ValueId[];
}

export function kindOfMove({ from, to }: Pick<Move, "from" | "to">): "spill" | "reload" | "move" {
  if (isSlot(to)) return "spill";
  return isSlot(from) ? "reload" : "move";
}

class Lister {
  constructor(private readonly allocated: AllocatedFunction) {}

  private valueName(value: ValueId): string {
    return this.allocated.fn.nameOf(value);
  }

  private place(location: Location): string {
    const name = locationName(this.allocated.machine, location);
    return isSlot(location) ? `[${name}]` : name;
  }

  private holder(value: ValueId, location: Location): string {
    return location === CONSTANT ? this.valueName(value) : this.place(location);
  }

  private source(source: Source): string {
    const { fn, allocation } = this.allocated;
    const { terms } = fn;
    if (isOperand(source)) return this.holder(fn.flat.operandValue[source], allocation.locations[source]);
    if (terms.isConstant(source)) return this.immediates(source)[0];
    const inputs = terms.inputs(source).map((input) => this.source(input));
    return `${terms.op(source).name}(${[...inputs, ...this.immediates(source)].join(", ")})`;
  }

  private immediates(term: Term): string[] {
    const { terms } = this.allocated.fn;
    const [imm, aux] = [terms.imm(term), terms.aux(term)];
    if (terms.isConstant(term)) return [formatConstant({ type: terms.type(term), imm, aux })];
    return terms
      .op(term)
      .immediates.flatMap((name, index) => (name === "unused" ? [] : `${name}=${[imm, aux][index]}`));
  }

  label({ id, phis, frequency, loopDepth, instructions }: BasicBlock): ListingLine {
    const values = phis.map(({ value }) => value);
    const notes = [`frequency ${Number(frequency.toPrecision(4))}`];
    if (loopDepth > 0) notes.push(`loop depth ${loopDepth}`);
    if (values.length > 0) notes.push(`phis ${values.map((value) => this.valueName(value)).join(" ")}`);
    return { kind: "label", text: `b${id}:`, comment: notes.join(", "), instruction: instructions[0].id, values };
  }

  move({ before, value, from, to }: Move): ListingLine {
    const kind = kindOfMove({ from, to });
    const text = `${this.place(to)} = ${kind} ${this.holder(value, from)}`;
    return {
      kind,
      text,
      comment: from === CONSTANT ? "" : this.valueName(value),
      instruction: before,
      values: [value],
    };
  }

  /** An omitted constant, or a copy that stays in place. */
  vanishes({ defs, uses, copy }: MachineInstruction): boolean {
    const { locations } = this.allocated.allocation;
    return defs.length === 1 && locations[defs[0].id] === (copy ? locations[uses[0].id] : CONSTANT);
  }

  instruction(instruction: MachineInstruction, block: BasicBlock): ListingLine {
    const { fn } = this.allocated;
    const { id, name, node, defs, uses } = instruction;
    const term = fn.termAt[id];
    const op = fn.terms.op(term);
    const sources = fn.terms.inputs(term).map((source) => this.source(source));
    const state = op.rest === "state" ? sources.splice(op.inputs.length) : undefined;
    const parts = [
      defs.length > 0 ? `${defs.map((def) => this.source(def.id)).join(", ")} =` : "",
      name,
      sources.join(", "),
      ...(node === undefined ? [] : this.immediates(term)),
      node?.cases === undefined ? "" : `cases=[${node.cases.join(", ")}]`,
      state === undefined ? "" : `state(${state.join(", ")})`,
      op.effect === "ends" && block.successors.length > 0 ? successorsOf(block) : "",
    ];
    const values = [...defs, ...uses].map(({ value }) => value);
    const text = parts.filter((part) => part !== "").join(" ");
    return { kind: "instruction", text, comment: this.commentOn(instruction), instruction: id, values };
  }

  private commentOn({ id, defs, uses }: MachineInstruction): string {
    const [written, read] = [defs, uses].map((list) => list.map(({ value }) => this.valueName(value)).join(", "));
    const { tagged = [], pointers = [] } = this.allocated.stackMaps.get(id) ?? {};
    const roots = [...tagged, ...pointers].map((location) => this.place(location)).join(" ");
    const flow = written !== "" && read !== "" ? `${written} from ${read}` : written + read;
    return [flow, roots === "" ? "" : `roots ${roots}`].filter((part) => part !== "").join("; ");
  }
}

function successorsOf({ successors }: BasicBlock): string {
  return `-> ${successors.map(({ id }) => `b${id}`).join(", ")}`;
}

/** The listing as data, for viewers that mark lines or values. */
export function listingLines(allocated: AllocatedFunction): ListingLine[] {
  const { fn, allocation } = allocated;
  const lister = new Lister(allocated);
  const lines: ListingLine[] = [];
  let nextMove = 0;
  for (const block of fn.blocks) {
    lines.push(lister.label(block));
    for (const { id } of block.instructions) {
      while (allocation.moves[nextMove]?.before === id) lines.push(lister.move(allocation.moves[nextMove++]));
      if (!lister.vanishes(fn.instructions[id])) lines.push(lister.instruction(fn.instructions[id], block));
    }
  }
  return lines;
}

const CODE_WIDTH = 47;

export function withComment(code: string, comment: string | undefined): string {
  return comment ? `${code.padEnd(CODE_WIDTH)} ; ${comment}` : code.trimEnd();
}

export function formatListing(allocated: AllocatedFunction): string {
  const lines = listingLines(allocated).map(({ kind, text, comment }) =>
    withComment(kind === "label" ? text : `  ${text}`, comment),
  );
  return `function ${allocated.fn.name}\n${lines.join("\n")}\n`;
}
