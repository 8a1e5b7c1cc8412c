/**
 * Instruction selection: writes the flat machine function, with the machine's rules and calling convention in its
 * operands, so that an allocator needs no knowledge of operations. On a register machine, patterns.ts first decides
 * which nodes each instruction covers. On a machine with an operand stack, every movable node is folded into its use.
 *
 * Any instruction can be allocated with three registers a class. No pattern needs more, further operands accept any
 * location as frame states do, and a machine whose rules would need more is refused when it is made.
 */

import type { BlockOrder } from "../../ir/block-order.ts";
import type { Block, Graph, Node } from "../../ir/graph.ts";
import { loopDepth } from "../../ir/loops.ts";
import { allOps, type Operation, ops } from "../../ir/ops.ts";
import { typeIndexOf, VALUE_TYPES } from "../../ir/types.ts";
import { Convention } from "../../machine/convention.ts";
import { type Location, NOWHERE } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import {
  ANY,
  COPY,
  FIXED,
  FRAME_STATE,
  NO_CLOBBER_SET,
  ON_STACK,
  SAFEPOINT,
  THROUGHOUT,
  TIED,
} from "../../regalloc/analysis/flat-function.ts";
import { FlatWriter } from "../../regalloc/analysis/flat-writer.ts";
import type { ValueId } from "../../regalloc/contract.ts";
import type { Budget } from "../../support/budget.ts";
import { keepingClass } from "../../support/hidden-classes.ts";
import { intArray } from "../../support/int-array.ts";
import { MachineFunction } from "../allocated.ts";
import { type Source, TERM_HEADER_WORDS, type Term, Terms } from "../terms.ts";
import { type Form, Forms } from "./forms.ts";
import { pinReadsBeforeUpdates } from "./loop-updates.ts";
import { matchPatterns } from "./patterns.ts";
import { CONSTRAINED, calleeInputOf, FOLDED, FROM_SLOT, IMMEDIATE, type Plan, SWAPPED } from "./plan.ts";
import { prepareGraph } from "./prepare.ts";
import { Survey } from "./survey.ts";

export interface SelectionOptions {
  /** False keeps an instruction for each node but a fused comparison, for passes that move single nodes. */
  readonly foldsOperands?: boolean;
}

/** About how often the preparation of a graph visits each block. */
const BLOCK_PASSES = 4;
const MAX_REGISTER_USES = 3;
const OPERATION_NAMES = allOps.map((op) => (op === ops.parameter ? "parameters" : op.name));
const NO_RESULT = { type: "void", imm: 0, aux: 0, inputs: [] } satisfies Partial<Node>;

class Selector {
  private readonly out: FlatWriter;
  private readonly terms: Terms;
  private readonly termAt: Int32Array;
  private readonly nodeAt: (Node | undefined)[] = [];
  private readonly nodeOf: Node[] = [];
  /** Both are undefined on a machine with an operand stack, which has no rules. */
  private readonly forms: Forms | undefined;
  private readonly constantsBefore: Plan["constantsBefore"] | undefined;
  private readonly choices: Int32Array;
  /** By node id; -1 until it is defined. */
  private readonly valueOf: Int32Array;
  /** By node id, a constant's term, or the operand that another node had in the latest frame state. */
  private readonly latestSource: Int32Array;
  /** The inputs of phis, in the order of the jumps that pass them. */
  private readonly passedValues: ValueId[] = [];
  private readonly convention: Convention;
  private readonly callClobbers: readonly number[];
  /** By the index in `VALUE_TYPES`. */
  private readonly classOfType: readonly number[];
  /** A bit for each register class that some value has. */
  private usedClasses = 0;
  /** On a machine with an operand stack, the operands of the current instruction so far. */
  private registerUses = 0;

  constructor(
    private readonly graph: Graph,
    private readonly machine: Machine,
    private readonly order: BlockOrder,
    private readonly survey: Survey,
  ) {
    const { nodeCount, phiCount, inputCount, constantInputCount, constantPhiInputCount } = survey;
    // These are upper bounds. An operand stack takes all constants as immediates, but for those of phis.
    const constants = constantPhiInputCount + (machine.operandStack ? 0 : constantInputCount);
    const instructions = 1 + nodeCount + constants;
    // On a register machine, an address that several accesses fold in gives each of them one more operand.
    const operands = instructions + inputCount + (machine.operandStack ? -constantInputCount : nodeCount);
    this.out = new FlatWriter(graph.name, OPERATION_NAMES, graph.blocks, {
      edges: survey.edgeCount,
      phis: phiCount,
      phiInputs: survey.phiInputCount,
      instructions,
      operands,
      values: instructions + phiCount,
    });
    this.out.analyses.loops = order;
    this.terms = new Terms(TERM_HEADER_WORDS * (instructions + constantInputCount) + inputCount);
    this.termAt = intArray(instructions);
    const plan = machine.operandStack ? undefined : matchPatterns(graph, machine, order, survey, this.out.edgeIndex);
    this.forms = plan && Forms.of(machine);
    this.constantsBefore = plan?.constantsBefore;
    this.choices = plan?.choices ?? survey.movable;
    this.valueOf = intArray(graph.nodeCount, -1);
    this.latestSource = intArray(graph.nodeCount);
    this.convention = new Convention(machine);
    this.classOfType = VALUE_TYPES.map((type) => machine.classOf[type]);
    this.callClobbers = machine.classes.map(({ callerSaved }) => callerSaved);
  }

  selectBlock(block: Block): void {
    const { out, choices, constantsBefore } = this;
    const { phis, nodes } = block;
    out.beginBlock(block.frequency, loopDepth(this.order, block));
    for (let i = 0; i < phis.length; i++) out.addPhi(this.newValue(phis[i]));
    if (block.id === 0) {
      this.begin(ops.parameter, undefined, 0);
      this.defineByConvention("arguments", nodes, 0, this.graph.parameters.length);
    }
    for (let i = 0, end = nodes.length; i < end; i++) {
      const node = nodes[i];
      const { id, op } = node;
      if (op.highLevel || node.state !== undefined) {
        throw new Error(`${this.graph.name}: v${id} (${op.name}) has not been lowered`);
      }
      const constants = constantsBefore?.get(node);
      if (constants !== undefined) for (const constant of constants) this.defineConstant(constant);
      if (choices[id] & FOLDED || op.effect === "pinned") continue;
      if (op === ops.jump) this.selectJump(node, block);
      else if (op.calls || op === ops.return) this.selectCall(node, nodes, i);
      else this.selectOperation(node);
    }
  }

  private begin(op: Operation, node: Node | undefined, flags: number): Term {
    const id = this.out.beginInstruction(op.index, op.safepoint ? flags | SAFEPOINT : flags);
    const term = this.terms.add(op, node ?? NO_RESULT);
    this.termAt[id] = term;
    this.nodeAt.push(node);
    this.registerUses = 0;
    return term;
  }

  private newValue(node: Node): ValueId {
    const type = typeIndexOf(node.type);
    const registerClass = this.classOfType[type];
    const value = this.out.addValue(type, registerClass, node.isConstant);
    this.usedClasses |= 1 << registerClass;
    this.nodeOf.push(node);
    this.valueOf[node.id] = value;
    return value;
  }

  private valueFor({ id }: Node): ValueId {
    const value = this.valueOf[id];
    if (value < 0)
      throw new Error(`${this.graph.name}: v${id} is used in b${this.out.blockCount - 1} before it is defined`);
    return value;
  }

  private defineConstant(constant: Node): void {
    this.begin(ops.constant, constant, 0);
    this.out.addDef(this.newValue(constant), 0, NOWHERE);
  }

  private immediate(constant: Node): Term {
    const { latestSource } = this;
    const { id } = constant;
    latestSource[id] ||= this.terms.add(ops.constant, constant);
    return latestSource[id];
  }

  /** The operation that the node's instruction or term has. */
  private operationOf({ id, op }: Node): Operation {
    return this.choices[id] & SWAPPED ? ((this.forms as Forms).get(op).mirror as Operation) : op;
  }

  /** An input of an instruction on a machine with an operand stack. */
  private stackSource(input: Node, flags: number): Source {
    if (input.isConstant) return this.immediate(input);
    if ((this.choices[input.id] & FOLDED) === 0) {
      return this.out.addUse(this.valueFor(input), this.registerUses++ < MAX_REGISTER_USES ? flags : ANY, NOWHERE);
    }
    const { terms } = this;
    const { op, inputs } = input;
    const term = terms.add(op, input);
    for (let i = 0, count = inputs.length; i < count; i++) terms.setInput(term, i, this.stackSource(inputs[i], flags));
    return term;
  }

  /** An input of an instruction on a register machine. */
  private registerSource(input: Node, flags: number, register: Location): Source {
    if ((this.choices[input.id] & FOLDED) === 0) {
      return this.out.addUse(this.valueFor(input), register === NOWHERE ? flags : flags | FIXED, register);
    }
    const op = this.operationOf(input);
    const term = this.terms.add(op, input);
    // A free truncation is its input under another name, with the same constraint.
    if (op === ops.i32_wrap_i64) this.terms.setInput(term, 0, this.registerSource(input.inputs[0], flags, register));
    else this.useInputs(term, input, (this.forms as Forms).get(op));
    return term;
  }

  private useInputs(term: Term, { id, op, inputs }: Node, form: Form): void {
    const choice = this.choices[id];
    const isConstrained = (choice & CONSTRAINED) !== 0;
    for (let i = 0; i < op.inputs.length; i++) {
      const input = inputs[choice & SWAPPED ? 1 - i : i];
      const late = isConstrained && (form.lateInputs >> i) & 1 ? THROUGHOUT : 0;
      const flags = choice & (FROM_SLOT << i) ? late | ANY : late;
      const register = isConstrained ? form.fixedInputs[i] : NOWHERE;
      const source = choice & (IMMEDIATE << i) ? this.immediate(input) : this.registerSource(input, flags, register);
      this.terms.setInput(term, i, source);
    }
  }

  private selectOperation(node: Node): void {
    const { out, terms } = this;
    const { op, inputs } = node;
    // A copy that changes the type is not one to an allocator: after a collection the two values may differ.
    if (op === ops.copy && inputs[0].type === node.type && !inputs[0].isConstant) {
      // Like a move it can read and write slots, or else the copy of a spilled value would cost a load and a store.
      terms.setInput(this.begin(op, node, COPY), 0, out.addUse(this.valueFor(inputs[0]), ANY, NOWHERE));
      out.addDef(this.newValue(node), ANY, NOWHERE);
    } else if (this.forms === undefined) {
      const term = this.begin(op, node, 0);
      for (let i = 0, count = op.inputs.length; i < count; i++) terms.setInput(term, i, this.stackSource(inputs[i], 0));
      if (op.rest === "state") this.useState(term, node, 0);
      if (node.type !== "void") out.addDef(this.newValue(node), 0, NOWHERE);
    } else {
      const chosen = this.operationOf(node);
      this.selectByRule(node, chosen, this.forms.get(chosen));
    }
  }

  private selectByRule(node: Node, op: Operation, form: Form): void {
    const { out, terms } = this;
    const copiesConstant = op === ops.copy && node.inputs[0].type === node.type && !(this.choices[node.id] & IMMEDIATE);
    const term = this.begin(op, node, copiesConstant ? COPY : 0);
    this.useInputs(term, node, form);
    out.setClobbers(form.clobbers);
    const result = node.type === "void" ? -1 : this.newValue(node);
    const tiedTo =
      this.choices[node.id] & CONSTRAINED && form.tiedInput >= 0 ? terms.operandIn(term, form.tiedInput) : -1;
    const isTied = tiedTo >= 0 && out.classOf[out.operandValue[tiedTo]] === out.classOf[result];
    if (op.rest === "state") {
      // The result is written before the overflow is known. An exit can undo a tied addition or subtraction, but no other.
      const mayOverwrite = result < 0 || (isTied && op !== ops.i32_mul_checked);
      this.useState(term, node, mayOverwrite ? 0 : THROUGHOUT);
    }
    if (isTied) out.addDef(result, TIED, tiedTo);
    else if (result >= 0) out.addDef(result, form.fixedResult === NOWHERE ? 0 : FIXED, form.fixedResult);
  }

  /** A value that stands in the state several times has one operand. */
  private useState(term: Term, { op, inputs }: Node, flags: number): void {
    const { out, terms, latestSource } = this;
    const first = out.operandCount;
    for (let i = op.inputs.length, end = inputs.length; i < end; i++) {
      const input = inputs[i];
      if (input.isConstant) {
        terms.setInput(term, i, this.immediate(input));
        continue;
      }
      // The entry is one more than the operand, so that zero means none.
      let operand = latestSource[input.id] - 1;
      if (operand < first) {
        operand = out.addUse(this.valueFor(input), flags | ANY | FRAME_STATE, NOWHERE);
        latestSource[input.id] = operand + 1;
      }
      terms.setInput(term, i, operand);
    }
  }

  /** Also selects a `return`, whose inputs follow the convention for results. */
  private selectCall(node: Node, nodes: readonly Node[], position: number): void {
    const { out, convention } = this;
    const { op, inputs } = node;
    const term = this.begin(op, node, 0);
    const callee = calleeInputOf(node);
    convention.start(op === ops.return ? "results" : "arguments");
    for (let i = 0; i < inputs.length; i++) {
      const input = inputs[i];
      let source: Source;
      if (this.forms === undefined) {
        source = this.stackSource(input, ANY);
      } else if (i === callee) {
        source = this.choices[node.id] & IMMEDIATE ? this.immediate(input) : this.registerSource(input, ANY, NOWHERE);
      } else {
        const register = convention.next(out.classOf[this.valueFor(input)]);
        source = this.registerSource(input, register === NOWHERE ? ANY | ON_STACK : 0, register);
      }
      this.terms.setInput(term, i, source);
    }
    if (op === ops.return) return;
    if (op.safepoint || !this.machine.clobbersOnlyAtSafepoints) out.setClobbers(this.callClobbers);
    let end = position + 1;
    while (nodes[end].op === ops.result) end++;
    this.defineByConvention("results", nodes, node.type === "void" ? position + 1 : position, end);
  }

  private defineByConvention(role: "arguments" | "results", nodes: readonly Node[], start: number, end: number): void {
    const { out, convention } = this;
    convention.start(role);
    for (let i = start; i < end; i++) {
      const value = this.newValue(nodes[i]);
      const register = convention.next(out.classOf[value]);
      const isLoaded = this.forms !== undefined && this.survey.useCounts[nodes[i].id] > 0;
      out.addDef(value, register !== NOWHERE ? FIXED : isLoaded ? ANY | ON_STACK : ANY, register);
    }
  }

  private selectJump(node: Node, block: Block): void {
    const { out } = this;
    const { phis } = block.successors[0];
    const edge = out.edgeIndex[block.id];
    const firstValue = out.valueCount;
    for (let i = 0; i < phis.length; i++) {
      const input = phis[i].inputs[edge];
      // With an operand stack only phis need constants as values, and a register held for one would be wasted.
      if (this.forms === undefined && input.isConstant && this.valueOf[input.id] < firstValue)
        this.defineConstant(input);
      this.passedValues.push(this.valueFor(input));
    }
    this.begin(ops.jump, node, 0);
  }

  finish(): MachineFunction {
    const { out, graph, terms, termAt, nodeAt, nodeOf, passedValues } = this;
    const { successors, firstPhi, firstPhiInput, phiInputs, edgeIndex, clobberSet } = out;
    const flat = out.finish();
    for (let block = 0, next = 0; next < passedValues.length; block++) {
      if (successors.sizeOf(block) !== 1) continue;
      const join = successors.items[successors.start[block]];
      for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
        phiInputs[firstPhiInput[phi] + edgeIndex[block]] = passedValues[next++];
      }
    }
    // Calls that destroy no register that this function could use are no obstacle to an allocator.
    const hasCallerSavedValue = this.callClobbers.some((mask, index) => mask !== 0 && (this.usedClasses >> index) & 1);
    const callSet = hasCallerSavedValue ? -1 : out.clobberSets.indexOf(this.callClobbers);
    for (let id = 0; callSet >= 0 && id < out.instructionCount; id++) {
      if (clobberSet[id] === callSet) clobberSet[id] = NO_CLOBBER_SET;
    }
    return new MachineFunction(flat, graph, terms, termAt, nodeAt, nodeOf, graph.blocks);
  }
}

/** Splits the graph's critical edges and orders its blocks, so that it can be selected again for another machine. */
export function selectInstructions(
  graph: Graph,
  machine: Machine,
  budget: Budget,
  { foldsOperands = true }: SelectionOptions = {},
): MachineFunction {
  const order = prepareGraph(graph);
  budget.charge(BLOCK_PASSES * graph.blocks.length);
  const survey = new Survey(graph, foldsOperands, budget);
  if (machine.operandStack && foldsOperands) pinReadsBeforeUpdates(graph, survey.movable, budget);
  const selector = keepingClass(new Selector(graph, machine, order, survey));
  for (let id = 0; id < graph.blocks.length; id++) selector.selectBlock(graph.blocks[id]);
  return selector.finish();
}
