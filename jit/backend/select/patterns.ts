/**
 * Covers a graph with the instruction forms of a register machine, by maximal munch (Cattell, "Automatic Derivation of
 * Code Generators from Machine Descriptions", 1980): going backward, each node that nothing has absorbed becomes an
 * instruction, and absorbs as much of its inputs as the machine's rules allow.
 *
 *   v2 = i32_shl v1, 3
 *   v3 = i32_add v0, v2
 *   v4 = f64_load v3              addsd xmm0, [rax + rcx*8]
 *   v6 = f64_add v4, v5
 *
 * The inputs of a commutative operation are ordered to suit the form, and so that a tied result overwrites a value that
 * dies. No pattern reads more than three values from registers.
 */

import type { BlockOrder } from "../../ir/block-order.ts";
import type { Block, Graph, Node } from "../../ir/graph.ts";
import { type Operation, ops } from "../../ir/ops.ts";
import { storageOf } from "../../ir/types.ts";
import { NOWHERE } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import { NO_CLOBBERS } from "../../regalloc/analysis/flat-function.ts";
import { keepingClass } from "../../support/hidden-classes.ts";
import { intArray } from "../../support/int-array.ts";
import { ConstantPlacement } from "./constants.ts";
import { type Form, Forms, fitsImmediate, isBitmask } from "./forms.ts";
import { CONSTRAINED, calleeInputOf, FOLDED, FROM_SLOT, IMMEDIATE, type Plan, SWAPPED } from "./plan.ts";
import { isTest, type Survey } from "./survey.ts";

/** How well an input suits its place. The order with the greater sum is taken. */
const SUITS = { immediate: 32, shifted: 16, loopVariable: 7, dying: 6, memory: 3, mayBeDying: 2 } as const;

/** x86 scales an index by 2, 4 or 8. */
const MAX_SCALE_SHIFT = 3;

function isFullLoad({ op }: Node): boolean {
  return op === ops.i32_load || op === ops.i64_load || op === ops.f64_load || op === ops.f32_load;
}

/** The count of a left shift by a constant; else 0. */
function leftShiftOf({ op, inputs }: Node): number {
  return (op === ops.i32_shl || op === ops.i64_shl) && inputs[1].isConstant ? inputs[1].imm : 0;
}

function isScaling(node: Node): boolean {
  return leftShiftOf(node) >= 1 && leftShiftOf(node) <= MAX_SCALE_SHIFT;
}

function isShiftByConstant({ op, inputs }: Node): boolean {
  const shifts32 = op === ops.i32_shl || op === ops.i32_shr_u || op === ops.i32_shr_s;
  return (shifts32 || op === ops.i64_shl || op === ops.i64_shr_u || op === ops.i64_shr_s) && inputs[1].isConstant;
}

class Matcher {
  readonly choices: Int32Array;
  readonly constants: ConstantPlacement;
  private readonly forms: Forms;
  /** By node id, one more than the id of the block of its next use in the order of the code; 0 if it has none. */
  private readonly nextUseIn: Int32Array;
  /** By the id of an address or a truncation, how many uses could absorb it. It is folded if all can. */
  private readonly absorbingUses: Int32Array;
  /** By the id of an address, a bit for each left shift of an index that some use cannot take. */
  private readonly refusedShifts: Int32Array;
  private block: Block;
  /** The node of the instruction being matched. */
  private root: Node;
  /** False below a comparison that is fused across an effect. */
  private mayMove = true;

  constructor(
    graph: Graph,
    private readonly machine: Machine,
    private readonly order: BlockOrder,
    private readonly survey: Survey,
  ) {
    this.choices = intArray(graph.nodeCount);
    this.constants = new ConstantPlacement(order);
    this.forms = Forms.of(machine);
    this.nextUseIn = intArray(graph.nodeCount);
    this.absorbingUses = intArray(graph.nodeCount);
    this.refusedShifts = intArray(graph.nodeCount);
    this.block = graph.blocks[0];
    this.root = this.block.terminator;
  }

  /** `edge` is the block's index among the predecessors of the join that it jumps to. */
  matchBlock(block: Block, edge: number): void {
    const { nodes } = block;
    this.block = block;
    for (let i = nodes.length - 1; i >= 0; i--) {
      const node = nodes[i];
      const { id, op, inputs } = node;
      if (this.choices[id] & FOLDED || op.effect === "pinned") continue;
      this.root = node;
      this.mayMove = true;
      if (op === ops.jump) for (const phi of block.successors[0].phis) this.read(phi.inputs[edge], false);
      else if (op.calls || op === ops.return) this.matchArguments(node);
      else if (this.absorbingUses[id] > 0 && this.absorbingUses[id] === this.survey.useCounts[id]) this.absorb(node);
      else this.matchOperation(node, this.forms.get(op), 0);
      if (op.rest !== "state") continue;
      // These come last, since a checked addition may overwrite a value that its own frame state names.
      for (let k = op.inputs.length; k < inputs.length; k++) this.nextUseIn[inputs[k].id] = block.id + 1;
    }
  }

  private read(input: Node, inPlace: boolean): void {
    if (input.isConstant) this.constants.use(input, this.root, inPlace);
    else this.nextUseIn[input.id] = this.block.id + 1;
  }

  private matchArguments(node: Node): void {
    const { id, inputs } = node;
    const callee = calleeInputOf(node);
    for (let i = 0; i < inputs.length; i++) {
      if (i === callee && inputs[i].isConstant && fitsImmediate(this.machine, inputs[i])) this.choices[id] = IMMEDIATE;
      else this.read(inputs[i], false);
    }
  }

  private isMovable({ id }: Node): boolean {
    return this.mayMove && this.survey.movable[id] !== 0;
  }

  private isImmediate(form: Form, index: number, input: Node): boolean {
    if (!input.isConstant) return false;
    if ((form.zeroInputs >> index) & 1 && input.imm === 0 && input.aux === 0) return true;
    if (((form.immediateInputs >> index) & 1) === 0) return false;
    return form.bitmaskImmediate ? isBitmask(input) : fitsImmediate(this.machine, input);
  }

  /** A load, or a constant that is too wide for an immediate and so is read from a literal pool. */
  private isInMemory(form: Form, input: Node): boolean {
    if (!form.foldsLoads) return false;
    return input.isConstant ? !fitsImmediate(this.machine, input) : isFullLoad(input) && this.isMovable(input);
  }

  /** In a form with a tied result, only the three-address variant takes a shifted input, and as a scaled index. */
  private isShifted(form: Form, index: number, input: Node): boolean {
    if (index !== form.shiftedInput || !this.isMovable(input)) return false;
    return form.tiedInput < 0 ? isShiftByConstant(input) : isScaling(input);
  }

  /**
   * Estimates from the order of the code, without liveness, whether the value dies here. A use after the innermost loop
   * does not count, since it is normally reached from the loop's header.
   */
  private suitsOverwriting(input: Node): number {
    const home = input.block;
    const loop = this.order.loopOf[this.block.id];
    if (home === undefined || (loop !== undefined && home.id < loop.start)) return 0;
    const next = this.nextUseIn[input.id] - 1;
    if (next === this.block.id) return 0;
    if (next >= 0 && (loop === undefined || next < loop.end)) return SUITS.mayBeDying;
    return input.op === ops.phi ? SUITS.loopVariable : SUITS.dying;
  }

  private suits(form: Form, index: number, input: Node): number {
    if (this.isImmediate(form, index, input)) return SUITS.immediate;
    if (this.isShifted(form, index, input)) return SUITS.shifted;
    if (index === form.memoryInput) return this.isInMemory(form, input) ? SUITS.memory : 0;
    return index === form.tiedInput ? this.suitsOverwriting(input) : 0;
  }

  /** The form to use with the inputs exchanged, if that suits them better. */
  private betterMirror({ op, inputs }: Node, form: Form): Form | undefined {
    if (form.mirror === undefined) return undefined;
    const mirror = form.mirror === op ? form : this.forms.get(form.mirror);
    const swapped = this.suits(mirror, 0, inputs[1]) + this.suits(mirror, 1, inputs[0]);
    return swapped > this.suits(form, 0, inputs[0]) + this.suits(form, 1, inputs[1]) ? mirror : undefined;
  }

  /** The tied form is kept where it needs no copy and its other input could come from memory. */
  private prefersThreeAddresses(node: Node, form: Form, first: Node, second: Node): boolean {
    if (form.threeAddress === "scaling") return isScaling(node);
    if (this.isImmediate(form, 1, second)) return true;
    if (form.threeAddress !== "always") return false;
    return this.isShifted(form, 1, second) || this.suitsOverwriting(first) < SUITS.dying;
  }

  /** `folded` is `FOLDED` for a condition or a load within another instruction, and else 0. */
  private matchOperation(node: Node, given: Form, folded: number): void {
    const { op, inputs } = node;
    const mirror = this.betterMirror(node, given);
    const swaps = mirror !== undefined;
    const form = mirror ?? given;
    const first = inputs[swaps ? 1 : 0];
    const second = inputs[swaps ? 0 : 1];
    const untied = form.threeAddress !== undefined && this.prefersThreeAddresses(node, form, first, second);
    const memoryInput = untied ? -1 : form.memoryInput;
    let choice = folded | (swaps ? SWAPPED : 0) | (untied ? 0 : CONSTRAINED);
    for (let i = 0; i < op.inputs.length; i++) {
      const input = i === 0 ? first : i === 1 ? second : inputs[i];
      const inMemory = i === memoryInput && this.isInMemory(form, input);
      if (this.isImmediate(form, i, input) || (inMemory && input.isConstant)) choice |= IMMEDIATE << i;
      else if (inMemory) this.matchOperation(input, this.forms.get(input.op), FOLDED);
      else if (this.isShifted(form, i, input)) this.foldShift(input);
      else if (!this.foldCondition(op, form, i, input)) {
        if (i === memoryInput) choice |= FROM_SLOT << i;
        this.offer(node, form, i, input);
        this.read(input, untied || (form.fixedInputs[i] === NOWHERE && i !== form.tiedInput));
      }
    }
    this.choices[node.id] = choice;
  }

  private foldShift({ id, inputs }: Node): void {
    this.choices[id] = FOLDED | (IMMEDIATE << 1);
    this.read(inputs[0], true);
  }

  /** Folds a comparison, or a bitwise `and` whose result is only compared with zero, if `user` can test it. */
  private foldCondition(user: Operation, form: Form, index: number, input: Node): boolean {
    const { op } = input;
    if (user === ops.select) return index === form.flagsInput && this.foldChoice(input);
    if (op.compares ? !isTest(user) : index !== form.flagsInput || (op !== ops.i32_and && op !== ops.i64_and)) {
      return false;
    }
    const own = op.compares ? this.forms.get(op) : this.forms.bitTest(op);
    const isFusible = op.compares && input.block === this.block && this.survey.useCounts[input.id] === 1;
    if (own.clobbers !== NO_CLOBBERS || !(isFusible || this.isMovable(input))) return false;
    this.mayMove &&= this.isMovable(input);
    this.matchOperation(input, own, FOLDED);
    return true;
  }

  /** The two values of a `select` leave one register for its comparison. */
  private foldChoice(comparison: Node): boolean {
    const { op, inputs } = comparison;
    if (!op.compares || !this.isMovable(comparison) || storageOf(inputs[0].type)[0] !== "i") return false;
    const form = this.forms.get(op);
    const needsOne = inputs.length === 1 || form.memoryInput >= 0 || this.isImmediate(form, 1, inputs[1]);
    if (!needsOne || form.clobbers !== NO_CLOBBERS) return false;
    this.mayMove = false;
    this.matchOperation(comparison, form, FOLDED);
    return true;
  }

  /** Notes that this use could absorb its input, if that is an address or a truncation. */
  private offer(user: Node, form: Form, index: number, input: Node): void {
    const { id, op, inputs } = input;
    if (!this.survey.foldsOperands) return;
    if (op === ops.i32_wrap_i64) {
      // The collector may change a tagged value, and must be shown a pointer.
      const isPlain = input.type === "i32" && inputs[0].type === "i64" && !inputs[0].isConstant;
      if (isPlain && (form.lowHalfInputs >> index) & 1) this.absorbingUses[id]++;
    } else if (op === ops.i32_add && index === 0 && form.indexedAddress !== undefined && input.type === "i32") {
      const isNear = this.survey.regionOf[id] === this.survey.regionOf[this.root.id];
      if (!isNear || inputs[0].isConstant || inputs[1].isConstant) return;
      if (form.indexedAddress === "bySize" && user.imm !== 0) return;
      this.absorbingUses[id]++;
      this.refusedShifts[id] |= form.indexedAddress === "bySize" ? ~user.op.bytes : 0;
    }
  }

  private absorb(node: Node): void {
    const { id, inputs } = node;
    const isIndex = (input: Node): boolean =>
      isScaling(input) && this.isMovable(input) && ((this.refusedShifts[id] >> leftShiftOf(input)) & 1) === 0;
    const swaps = inputs.length === 2 && !isIndex(inputs[1]) && isIndex(inputs[0]);
    this.choices[id] = FOLDED | (swaps ? SWAPPED : 0);
    this.read(inputs[swaps ? 1 : 0], true);
    if (inputs.length === 1) return;
    const index = inputs[swaps ? 0 : 1];
    if (isIndex(index)) this.foldShift(index);
    else this.read(index, true);
  }
}

/** `edgeIndex` is as in `FlatFunction`. */
export function matchPatterns(
  graph: Graph,
  machine: Machine,
  order: BlockOrder,
  survey: Survey,
  edgeIndex: Int32Array,
): Plan {
  const matcher = keepingClass(new Matcher(graph, machine, order, survey));
  for (let id = graph.blocks.length - 1; id >= 0; id--) matcher.matchBlock(graph.blocks[id], edgeIndex[id]);
  return { choices: matcher.choices, constantsBefore: matcher.constants.finish() };
}
