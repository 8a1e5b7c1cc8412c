import { Graph, type Node } from "./graph.ts";

/** A lowered graph that shares nothing with the original that a pass may change. Nodes and blocks keep their ids. */
export function copyGraph(graph: Graph, name = graph.name): Graph {
  const copy = new Graph(name, graph.parameters, graph.results);
  const nodes = new Array<Node | undefined>(graph.nodeCount).fill(undefined);
  const copyOf = (node: Node): Node => {
    let twin = nodes[node.id];
    if (twin !== undefined) return twin;
    if (node.state !== undefined) throw new Error(`${graph.name}: v${node.id} (${node.op.name}) has not been lowered`);
    if (node.isConstant && node.type !== "void") {
      // A graph gives a new constant its next id.
      copy.nodeCount = node.id;
      twin = copy.constant(node.type, node.imm, node.aux);
    } else {
      twin = copy.newNode(node.op, node.type, node.inputs, node.imm, node.aux, node.id);
      twin.cases = node.cases;
      twin.origin = node.origin;
    }
    nodes[node.id] = twin;
    return twin;
  };
  for (const { frequency } of graph.blocks) copy.addBlock(frequency);
  for (const { id, phis, nodes: body, predecessors, successors } of graph.blocks) {
    const block = copy.blocks[id];
    block.predecessors = predecessors.map((from) => copy.blocks[from.id]);
    block.successors = successors.map((to) => copy.blocks[to.id]);
    for (const phi of phis) block.append(copyOf(phi)).inputs = phi.inputs.map(copyOf);
    for (const node of body) block.append(copyOf(node)).inputs = node.inputs.map(copyOf);
  }
  copy.nodeCount = graph.nodeCount;
  return copy;
}
