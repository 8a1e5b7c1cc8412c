/** Writes graphs in the text form that `parse.ts` reads and docs/ir.md describes. */

import { resolveInputs, slotsOf } from "./edit.ts";
import type { Block, FrameState, Graph, Node } from "./graph.ts";
import { formatConstant } from "./literals.ts";
import { ops } from "./ops.ts";

export const FORMAT_NAME = "spillway-ir";
export const FORMAT_VERSION = 1;

/** The contents of an `.ir` file. */
export function printGraphs(graphs: readonly Graph[]): string {
  return [`${FORMAT_NAME} ${FORMAT_VERSION}\n`, ...graphs.map((graph) => printGraph(graph))].join("\n");
}

export function printGraph(graph: Graph): string {
  const name = /^[A-Za-z_$][\w$.]*$/.test(graph.name) ? graph.name : JSON.stringify(graph.name);
  const results = graph.results.length > 0 ? ` -> ${graph.results.join(", ")}` : "";
  const lines = [`function ${name}(${graph.parameters.join(", ")})${results} {`];
  const states = new StatePrinter(lines);
  for (const block of graph.blocks) {
    lines.push(blockHeader(block));
    for (const nodes of [block.phis, block.nodes]) {
      nodes.forEach((node, index) => {
        const state = node.state === undefined ? "" : ` state=${states.define(node.state)}`;
        const next = nodes[index + 1];
        const named = node.type !== "void" || (next?.op === ops.result && next.inputs[0] === node);
        const successors = node.op.effect === "ends" ? successorList(node, block) : "";
        lines.push(`  ${named ? definition(node) : ""}${operation(node)}${state}${successors}`);
      });
    }
  }
  return `${lines.join("\n")}\n}\n`;
}

function blockName(block: Block): string {
  return `b${block.id}`;
}

export function valueName(node: Node): string {
  return node.isConstant ? formatConstant(node) : `v${node.id}`;
}

function blockHeader(block: Block): string {
  const { predecessors, frequency } = block;
  const inTextOrder = predecessors.every((from, index) => index === 0 || predecessors[index - 1].id < from.id);
  const order = inTextOrder ? "" : ` from ${predecessors.map(blockName).join(", ")}`;
  return `${blockName(block)}:${frequency === 1 ? "" : ` frequency=${frequency}`}${order}`;
}

function definition(node: Node): string {
  return `v${node.id}${node.type === node.op.result ? "" : `: ${node.type}`} = `;
}

function operation(node: Node): string {
  const inputs = node.inputs.map((input, index) => {
    const from = node.op === ops.phi ? node.block?.predecessors[index] : undefined;
    return from === undefined ? valueName(input) : `${blockName(from)}: ${valueName(input)}`;
  });
  const immediates = node.op.immediates.map((name, index) => {
    const value = index === 0 ? node.imm : node.aux;
    return value === 0 ? "" : ` ${name}=${value}`;
  });
  return `${node.op.name}${inputs.length > 0 ? " " : ""}${inputs.join(", ")}${immediates.join("")}`;
}

function successorList(terminator: Node, { successors }: Block): string {
  const cases = terminator.cases === undefined ? "" : ` cases=[${terminator.cases.join(", ")}]`;
  return successors.length === 0 ? cases : `${cases} -> ${successors.map(blockName).join(", ")}`;
}

/** Prints each frame state and recipe once, just before its first use. */
class StatePrinter {
  private readonly names = new Map<FrameState, string>();
  private readonly recipes = new Set<Node>();

  constructor(private readonly lines: string[]) {}

  define(state: FrameState): string | undefined {
    const missing: FrameState[] = [];
    for (let frame: FrameState | undefined = state; frame && !this.names.has(frame); frame = frame.parent) {
      missing.push(frame);
    }
    for (const frame of missing.reverse()) {
      const slots = slotsOf(frame);
      for (const value of slots) if (value !== undefined) this.defineRecipes(value);
      const name = `s${this.names.size}`;
      const values = slots.map((value) => (value === undefined ? "_" : valueName(value)));
      const parent = frame.parent === undefined ? "" : ` parent=${this.names.get(frame.parent)}`;
      this.lines.push(`  state ${name} = [${values.join(", ")}] method=${frame.method} pc=${frame.pc}${parent}`);
      this.names.set(frame, name);
    }
    return this.names.get(state);
  }

  private defineRecipes(root: Node): void {
    const pending = [{ node: root, inputsDone: false }];
    for (let item = pending.pop(); item !== undefined; item = pending.pop()) {
      const { node } = item;
      if (item.inputsDone) {
        this.lines.push(`  recipe ${definition(node)}${operation(node)}`);
      } else if (node.isRecipe && !this.recipes.has(node)) {
        this.recipes.add(node);
        resolveInputs(node);
        pending.push({ node, inputsDone: true });
        for (const input of node.inputs.toReversed()) pending.push({ node: input, inputsDone: false });
      }
    }
  }
}
