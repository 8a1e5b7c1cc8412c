/** The typing rules of single nodes: the operation table's, and what `any` means for each operation that has it. */

import type { Graph, Node } from "./graph.ts";
import { ops } from "./ops.ts";
import { type NodeType, storageOf } from "./types.ts";

/** What is wrong with the node's type or those of its inputs, if anything. */
export function typeFault(node: Node, graph: Graph): string | undefined {
  const { op, inputs, type } = node;
  if (inputs.length < op.inputs.length || (op.rest === undefined && inputs.length > op.inputs.length)) {
    return `${op.name} takes ${op.rest === undefined ? "" : "at least "}${op.inputs.length} inputs, not ${inputs.length}`;
  }
  if (op.result === "any") {
    if (type === "void" && !op.calls && !op.highLevel) return `${op.name} must give a value`;
  } else if (storageOf(type) !== storageOf(op.result)) {
    return `${op.name} gives ${op.result}, not ${type}`;
  }
  if (op === ops.result) {
    const [call] = inputs;
    const givesSeveral = call.type === "void" && call.op.calls && call.op.result === "any";
    return givesSeveral ? undefined : "the input of a result must be a call of type void";
  }
  const empty = inputs.findIndex((input) => input.type === "void");
  if (empty >= 0) return `input ${empty} gives no value`;
  return inputFault(node, op.inputs) ?? contextFault(node, graph);
}

function inputFault({ op, inputs }: Node, types: readonly (NodeType | "any")[]): string | undefined {
  const index = types.findIndex((type, i) => type !== "any" && storageOf(type) !== storageOf(inputs[i].type));
  return index < 0 ? undefined : `input ${index} of ${op.name} must be ${types[index]}, not ${inputs[index].type}`;
}

function contextFault(node: Node, { parameters, results }: Graph): string | undefined {
  const { inputs, type } = node;
  switch (node.op.name) {
    case "phi": {
      // Exactly, since a value's register class follows from its type and edge moves stay within a class.
      const other = inputs.find((input) => input.type !== type);
      return other && `a phi of type ${type} has an input of type ${other.type}`;
    }
    case "copy":
      return inputFault(node, [type]);
    case "select":
      return inputFault(node, [type, type]);
    case "parameter":
      if (parameters[node.imm] === undefined) return `the function has no parameter ${node.imm}`;
      return parameters[node.imm] === type
        ? undefined
        : `parameter ${node.imm} is ${parameters[node.imm]}, not ${type}`;
    case "return":
      if (inputs.length !== results.length)
        return `the function returns ${results.length} values, not ${inputs.length}`;
      return inputFault(node, results);
    case "call_indirect":
      return storageOf(inputs.at(-1)?.type ?? "void") === "i32" ? undefined : "its last input must be an i32 index";
    case "ref_is_null":
    case "table_grow":
      return tableElementFault(inputs[0].type);
    case "table_set":
    case "table_fill":
      return tableElementFault(inputs[1].type);
    case "table_get":
      return tableElementFault(type);
    default:
      return undefined;
  }
}

function tableElementFault(type: NodeType): string | undefined {
  return type === "funcref" || type === "externref" ? undefined : `expected funcref or externref, not ${type}`;
}
