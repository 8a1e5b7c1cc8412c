/**
 * Bytecode to SSA, specialized by the profile.
 *
 * A method's code takes its closure and its first arguments as parameters, and finds any others at `ARGUMENTS`. A
 * loop's code takes the address of the interpreter's frame, and covers that loop alone.
 */

import { ARGUMENTS } from "../../vm/heap/layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { type Method, nameOf } from "../../vm/method.ts";
import { Reason } from "../deopt/reasons.ts";
import { Graph, type Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { SlotTree } from "../ir/slot-tree.ts";
import type { ValueType } from "../ir/types.ts";
import { MAX_DIRECT_ARGUMENTS } from "../target.ts";
import { liftBody } from "./body.ts";
import { Builder } from "./builder.ts";
import { flowOf, regionOf } from "./bytecode-flow.ts";
import { summarize } from "./code-summary.ts";
import { emitCounters } from "./counters.ts";
import { InliningPolicy } from "./inlining.ts";
import type { LiftContext, LiftPlan } from "./plan.ts";
import { type Origin, Scope } from "./scope.ts";

export interface Lifted {
  readonly graph: Graph;
  /** What `Node.origin` indexes. */
  readonly origins: readonly Origin[];
  /** What the deepest chain of inlined calls must take of the compiled stack. */
  readonly stackBytes: number;
  /** The site for allocations that belong to no instruction. */
  readonly entrySite: number;
  readonly safepointBranches: readonly Node[];
}

export function lift(context: LiftContext, plan: LiftPlan): Lifted {
  const { method, loop } = plan;
  const { executions } = method.profile;
  const region = regionOf(method, loop);
  const frequencyPerCount = loop === undefined ? 1 / Math.max(1, executions[0]) : 1;
  const summary = summarize(context.vm, method, region, plan.speculation);
  const policy = plan.inlines ? new InliningPolicy(context.vm, method, summary, plan.speculation) : undefined;
  const peakFrequency = Math.max(1, summary.peakCount) * frequencyPerCount;
  const b = new Builder(newGraph(method, loop), context, plan, new Scope(method), peakFrequency, inline);
  let { stackBytes } = b.scope;
  // The nodes that the compiled method has emitted itself, up to its latest call.
  let ownNodes = 0;
  let sizeAtReturn = 0;

  function inline(callee: Method, closure: Node, args: Node[]): Node | undefined {
    const caller = b.scope;
    if (caller.depth === 0) {
      ownNodes += b.size - sizeAtReturn;
      sizeAtReturn = b.size;
    }
    const frequency = b.block.frequency / frequencyPerCount;
    if (!b.isReachable || !policy?.admits(callee, caller, frequency, b.size - ownNodes)) return undefined;
    const scope = new Scope(callee, caller);
    scope.locals = firstLocals(b, callee, closure, args);
    stackBytes = Math.max(stackBytes, scope.stackBytes);
    b.scope = scope;
    // Even a callee that folds away entirely shows as inlined.
    b.origins.push(scope.origin());
    const returns = liftBody(b, regionOf(callee), b.block.frequency / callee.profile.executions[0]);
    b.scope = caller;
    sizeAtReturn = b.size;
    return b.join(returns);
  }

  b.scope.moveTo(region.start);
  const entrySite = b.site();
  const parameters = b.graph.parameters.map((type, index) => b.emit(ops.parameter, [], index, 0, type));
  if (loop === undefined) b.scope.locals = entryLocals(b, parameters);
  else loadFrame(b, loop, parameters[0]);
  b.emit(ops.check_stack, [b.emit(ops.i32_load, [b.i32(0)], plan.limitAddress)], Reason.entry);
  if (loop === undefined) emitCounters(b, region);
  for (const { block, value } of liftBody(b, region, frequencyPerCount)) {
    b.moveTo(block);
    b.emit(ops.return, [value]);
  }
  return { graph: b.graph, origins: b.origins, stackBytes, entrySite, safepointBranches: b.safepointBranches };
}

function newGraph(method: Method, loop: number | undefined): Graph {
  const name = nameOf(method);
  if (loop !== undefined) return new Graph(`${name}@${method.lineAt(loop)}`, ["i32"], ["tagged"]);
  const tagged = new Array<ValueType>(Math.min(method.arity + 1, MAX_DIRECT_ARGUMENTS)).fill("tagged");
  return new Graph(name, ["pointer", ...tagged], ["tagged"]);
}

/** The locals at the start of a block, with the closure as the last. `valueIn` is asked only for the live ones. */
function liveLocals(method: Method, pc: number, valueIn: (local: number) => Node): SlotTree<Node> {
  const flow = flowOf(method);
  const locals: (Node | undefined)[] = [];
  for (let local = 0; local <= method.localCount; local++) {
    locals.push(flow.isLiveIn(flow.blockAt(pc), local) ? valueIn(local) : undefined);
  }
  return SlotTree.of(locals);
}

function firstLocals(b: Builder, method: Method, closure: Node, args: readonly Node[]): SlotTree<Node> {
  return liveLocals(method, 0, (local) => {
    if (local < args.length) return args[local];
    return local < method.localCount ? b.nil : b.boxObject(closure, Tag.closure);
  });
}

function entryLocals(b: Builder, parameters: Node[]): SlotTree<Node> {
  const { method } = b.scope;
  const args = parameters.slice(1);
  while (args.length <= method.arity) args.push(loadValue(b, b.i32(0), ARGUMENTS + 8 * (args.length + 1)));
  return firstLocals(b, method, parameters[0], args);
}

/** Takes the live slots of the interpreter's frame, for on-stack replacement. */
function loadFrame(b: Builder, header: number, frame: Node): void {
  const { scope } = b;
  const { localCount, stackDepths } = scope.method;
  scope.locals = liveLocals(scope.method, header, (local) => loadValue(b, frame, 8 * local));
  for (let i = 1; i <= stackDepths[header]; i++) scope.replace(0, loadValue(b, frame, 8 * (localCount + i)));
}

function loadValue(b: Builder, base: Node, offset: number): Node {
  return b.emit(ops.i64_load, [base], offset, 0, "tagged");
}
