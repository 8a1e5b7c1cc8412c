/** Lifts a WebAssembly function to low-level IR in pruned SSA form. Whatever may trap stays, in its order. */

import { removeTrivialPhis } from "../../jit/ir/edit.ts";
import { Graph, type Node } from "../../jit/ir/graph.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import type { NodeType } from "../../jit/ir/types.ts";
import { byteArray } from "../../jit/support/int-array.ts";
import { opcodes } from "../../jit/support/wasm/codes.ts";
import { estimateFromLoopDepth } from "../frequencies.ts";
import { ControlBuilder } from "./control.ts";
import type { InstructionCursor } from "./instructions.ts";
import { Locals } from "./locals.ts";
import { type GuestFunction, type GuestModule, instructionsOf, type Signature } from "./module.ts";

/** By function index, the counters that `InstructionCursor.counterCount` lays out. A function that never ran has none. */
export type ModuleCounts = ReadonlyMap<number, readonly number[]>;

export interface LiftedFunction {
  readonly fn: GuestFunction;
  readonly graph: Graph;
  /** Whether the frequencies are estimated from loop depth, for one call, and not counts from a profile. */
  readonly estimated: boolean;
}

const NO_VALUES: Signature = { parameters: [], results: [] };

/** With `counts`, block frequencies are executions, and so all zero in a function that never ran. */
export function liftFunction(module: GuestModule, fn: GuestFunction, counts?: ModuleCounts): LiftedFunction {
  const graph = new Lifter(module, fn, counts?.get(fn.index)).lift();
  if (counts === undefined) estimateFromLoopDepth(graph);
  return { fn, graph, estimated: counts === undefined };
}

class Lifter {
  private readonly graph: Graph;
  private readonly control: ControlBuilder;
  private readonly locals: Locals;
  private readonly cursor: InstructionCursor;
  /** By the offset of a loop, that of its end. */
  private readonly loopEnds = new Map<number, number>();
  /** The index of the current instruction's first counter. */
  private counter = 1;

  constructor(
    private readonly module: GuestModule,
    private readonly fn: GuestFunction,
    private readonly counts: readonly number[] | undefined,
  ) {
    const { parameters, results } = fn.signature;
    this.graph = new Graph(fn.name, parameters, results);
    this.control = new ControlBuilder(this.graph, fn.start, counts?.[0] ?? 0);
    const values = parameters.map((type, index) => this.control.append(ops.parameter, type, [], index));
    this.locals = new Locals(this.graph, fn, values);
    this.cursor = instructionsOf(module, fn);
  }

  lift(): Graph {
    const { control, cursor, graph } = this;
    this.findAssignmentsAndLoops();
    control.openBlock({ parameters: [], results: graph.results });
    // The constructs opened since the code became unreachable.
    let deadDepth = 0;
    while (!cursor.reader.atEnd) {
      const code = cursor.next();
      control.position = cursor.position;
      if (control.reachable) this.liftInstruction(code);
      else if (code === opcodes.block || code === opcodes.loop || code === opcodes.if) deadDepth++;
      else if (deadDepth > 0) deadDepth -= Number(code === opcodes.end);
      else if (code === opcodes.end || code === opcodes.else) this.liftInstruction(code);
      if (this.counts !== undefined) this.counter += cursor.counterCount;
    }
    if (control.reachable) control.terminate(ops.return, control.take(graph.results.length));
    this.keepNeededValues();
    removeTrivialPhis(graph);
    return graph;
  }

  private findAssignmentsAndLoops(): void {
    const open: number[] = [];
    for (const cursor = instructionsOf(this.module, this.fn); !cursor.reader.atEnd; ) {
      const code = cursor.next();
      if (code === opcodes.local_set || code === opcodes.local_tee) this.locals.announce(cursor.imm, cursor.position);
      else if (code === opcodes.block || code === opcodes.if) open.push(-1);
      else if (code === opcodes.loop) open.push(cursor.position);
      else if (code === opcodes.end) {
        const loop = open.pop() ?? -1;
        if (loop >= 0) this.loopEnds.set(loop, cursor.position);
      }
    }
  }

  private liftInstruction(code: number): void {
    const { control, cursor, graph, locals } = this;
    const { stack } = control;
    const { imm, aux, position } = cursor;
    switch (code) {
      case opcodes.local_get:
        stack.push(locals.read(imm, control.current, position));
        break;
      case opcodes.local_set:
      case opcodes.local_tee:
        locals.write(imm, control.current, position, stack[stack.length - 1]);
        if (code === opcodes.local_set) stack.pop();
        break;
      case opcodes.i32_const:
        stack.push(graph.i32(imm));
        break;
      case opcodes.i64_const:
        stack.push(graph.constant("i64", imm, aux));
        break;
      case opcodes.f32_const:
      case opcodes.f64_const:
        stack.push(graph.constant(code === opcodes.f32_const ? "f32" : "f64", imm, aux));
        break;
      case opcodes.ref_null:
        stack.push(graph.constant(cursor.type === "funcref" ? "funcref" : "externref", 0));
        break;
      case opcodes.nop:
        break;
      case opcodes.drop:
        stack.pop();
        break;
      case opcodes.select:
      case opcodes.select_typed: {
        const inputs = control.take(3);
        stack.push(control.append(ops.select, inputs[0].type, inputs));
        break;
      }
      case opcodes.call:
        this.liftCall(ops.call, this.module.signatures[imm], 0);
        break;
      case opcodes.call_indirect:
        this.liftCall(ops.call_indirect, this.module.types[imm], aux);
        break;
      case opcodes.block:
        control.openBlock(this.blockSignature());
        break;
      case opcodes.loop:
        control.openLoop(this.blockSignature(), this.loopEnds.get(position) ?? this.fn.end, this.count(0));
        break;
      case opcodes.if:
        control.openIf(this.blockSignature(), this.count(0), this.count(1));
        break;
      case opcodes.else:
        control.openElse();
        break;
      case opcodes.end:
        control.close();
        break;
      case opcodes.br:
        control.branch(imm);
        break;
      case opcodes.br_if:
        control.branchIf(imm, this.count(0), this.count(1));
        break;
      case opcodes.br_table:
        control.branchTable(cursor.labels, cursor.cases, (slot) => this.count(slot));
        break;
      case opcodes.return:
        control.terminate(ops.return, control.take(graph.results.length));
        break;
      case opcodes.unreachable:
        control.terminate(ops.unreachable, []);
        break;
      default: {
        const { op } = cursor;
        const node = control.append(op, this.resultOf(op), control.take(op.inputs.length), imm, aux);
        if (node.type !== "void") stack.push(node);
      }
    }
  }

  private count(slot: number): number {
    return this.counts === undefined ? 0 : this.counts[this.counter + slot];
  }

  private blockSignature(): Signature {
    const { imm, type } = this.cursor;
    if (imm >= 0) return this.module.types[imm];
    return type === undefined ? NO_VALUES : { parameters: [], results: [type] };
  }

  private resultOf(op: Operation): NodeType {
    if (op.result !== "any") return op.result;
    return (op === ops.global_get ? this.module.globals : this.module.tables)[this.cursor.imm];
  }

  private liftCall(op: Operation, { parameters, results }: Signature, aux: number): void {
    const { control } = this;
    const inputs = control.take(parameters.length + Number(op === ops.call_indirect));
    const call = control.append(op, results.length === 1 ? results[0] : "void", inputs, this.cursor.imm, aux);
    if (results.length === 1) control.stack.push(call);
    else
      for (const [index, type] of results.entries())
        control.stack.push(control.append(ops.result, type, [call], index));
  }

  /** Drops the pure values that no effect needs. A phi is completed only when needed, so a dead one creates no others. */
  private keepNeededValues(): void {
    const { blocks } = this.graph;
    const needed = new NeededValues(this.graph.nodeCount);
    for (let id = 0; id < blocks.length; id++) {
      const { nodes } = blocks[id];
      for (let i = 0; i < nodes.length; i++) {
        const { op } = nodes[i];
        if (op.effect !== "pure" && op !== ops.parameter) needed.add(nodes[i]);
      }
    }
    for (let node = needed.pending.pop(); node !== undefined; node = needed.pending.pop()) {
      if (node.op === ops.phi) this.locals.complete(node);
      for (let i = 0; i < node.inputs.length; i++) needed.add(node.inputs[i]);
    }
    for (let id = 0; id < blocks.length; id++) {
      needed.dropOthers(blocks[id].phis);
      needed.dropOthers(blocks[id].nodes);
    }
  }
}

class NeededValues {
  /** Those whose inputs have not been added yet. */
  readonly pending: Node[] = [];
  /** By node id. It grows, since completing a phi makes new nodes. */
  private isNeeded: Uint8Array;

  constructor(nodeCount: number) {
    this.isNeeded = byteArray(2 * nodeCount);
  }

  add(node: Node): void {
    if (node.id >= this.isNeeded.length) {
      const larger = byteArray(2 * node.id + 1);
      larger.set(this.isNeeded);
      this.isNeeded = larger;
    }
    if (this.isNeeded[node.id] === 1) return;
    this.isNeeded[node.id] = 1;
    this.pending.push(node);
  }

  dropOthers(nodes: Node[]): void {
    let kept = 0;
    for (let i = 0; i < nodes.length; i++) if (this.isNeeded[nodes[i].id] === 1) nodes[kept++] = nodes[i];
    if (kept < nodes.length) nodes.length = kept;
  }
}
