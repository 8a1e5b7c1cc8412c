/** Reads the text form that `print.ts` writes and docs/ir.md describes. */

import { type Block, type FrameState, Graph, Node } from "./graph.ts";
import { bareConstantType, readConstant } from "./literals.ts";
import { type Operation, type OpName, ops } from "./ops.ts";
import { FORMAT_NAME, FORMAT_VERSION } from "./print.ts";
import { SlotTree } from "./slot-tree.ts";
import { IrSyntaxError, isName, TextLine } from "./text-line.ts";
import type { NodeType } from "./types.ts";
import { InvalidGraphError, type ValidateOptions, validateGraph } from "./validate.ts";

export { IrSyntaxError };

/** Passes keep tables by node id, so one stray digit must not ask for gigabytes. */
const MAX_NODE_ID = 1 << 22;

/** Reads a text that holds exactly one function. */
export function parseGraph(text: string, options: ValidateOptions = {}): Graph {
  const graphs = parseGraphs(text, options);
  if (graphs.length !== 1) throw new IrSyntaxError(1, `expected one function, found ${graphs.length}`);
  return graphs[0];
}

export function parseGraphs(text: string, options: ValidateOptions = {}): Graph[] {
  const lines = text
    .split(/\r\n?|\n/)
    .map((line, index) => new TextLine(index + 1, line))
    .filter((line) => !line.atEnd);
  const graphs: Graph[] = [];
  let at = 0;
  if (lines[0]?.accept(FORMAT_NAME)) readVersion(lines[at++]);
  while (at < lines.length) {
    const header = lines[at++];
    const parser = new FunctionParser(header);
    const start = at;
    while (at < lines.length && lines[at].peek() !== "}") at++;
    if (at === lines.length) header.fail("this function has no closing '}'");
    graphs.push(parser.parse(lines.slice(start, at), options));
    lines[at].expect("}");
    lines[at++].expectEnd();
  }
  return graphs;
}

function readVersion(line: TextLine): void {
  const version = line.integer();
  if (version !== FORMAT_VERSION)
    line.fail(`this is version ${version} of the format; only ${FORMAT_VERSION} is known`);
  line.expectEnd();
}

function readFunctionName(line: TextLine): string {
  if (!line.peek().startsWith('"')) return line.name("a function name");
  try {
    return JSON.parse(line.next());
  } catch {
    return line.fail("the function's name is not a well-formed string");
  }
}

function readHeader(line: TextLine): Graph {
  line.expect("function");
  const name = readFunctionName(line);
  const parameters = line.enclosedList("(", ")", () => line.type());
  const results = line.accept("->") ? line.list(() => line.type()) : [];
  line.expect("{");
  line.expectEnd();
  return new Graph(name, parameters, results);
}

function keptId(name: string): number | undefined {
  return /^v(0|[1-9]\d*)$/.test(name) ? Number(name.slice(1)) : undefined;
}

/** The first pass over the lines declares blocks and nodes, and the second reads what refers to them. */
class FunctionParser {
  private readonly graph: Graph;
  private readonly blocks = new Map<string, Block>();
  private readonly values = new Map<string, Node>();
  private readonly states = new Map<string, FrameState>();
  private readonly lineOf = new Map<Node | Block, TextLine>();
  private readonly predecessorOrder = new Map<Block, Block[]>();
  private readonly phiLabels = new Map<Node, Block[]>();

  constructor(private readonly header: TextLine) {
    this.graph = readHeader(header);
  }

  parse(lines: readonly TextLine[], options: ValidateOptions): Graph {
    for (const line of lines) this.reserveId(line);
    const declared = lines.map((line) => this.declare(line));
    lines.forEach((line, index) => {
      const subject = declared[index];
      if (subject === undefined) this.readState(line);
      else if (subject instanceof Node) this.readOperands(line, subject);
      else this.readBlockAttributes(line, subject);
      line.expectEnd();
    });
    for (const [block, order] of this.predecessorOrder) {
      this.positionsOfPredecessors(block, order, block);
      block.predecessors = order;
    }
    for (const [phi, labels] of this.phiLabels) {
      phi.inputs = this.positionsOfPredecessors(phi.block as Block, labels, phi).map((index) => phi.inputs[index]);
    }
    this.validate(options);
    return this.graph;
  }

  private validate(options: ValidateOptions): void {
    try {
      validateGraph(this.graph, options);
    } catch (error) {
      if (error instanceof InvalidGraphError) this.failAt(error.place, error.reason);
      throw error;
    }
  }

  private failAt(place: Node | Block | undefined, reason: string): never {
    return ((place && this.lineOf.get(place)) ?? this.header).fail(reason);
  }

  /** Nodes without an id in the text are numbered after all those with one. */
  private reserveId(line: TextLine): void {
    const id = keptId(line.peek(line.peek() === "recipe" ? 1 : 0)) ?? -1;
    if (id > MAX_NODE_ID) line.fail(`a value's number may be at most ${MAX_NODE_ID}`);
    this.graph.nodeCount = Math.max(this.graph.nodeCount, id + 1);
  }

  private declare(line: TextLine): Block | Node | undefined {
    const opensWithKeyword = isName(line.peek(1));
    if (opensWithKeyword && line.accept("state")) return undefined;
    if (opensWithKeyword && line.accept("recipe")) return this.declareNode(line);
    if (line.peek(1) === ":" && (line.peek(3) !== "=" || line.peek(2) === "frequency")) return this.declareBlock(line);
    const block = this.graph.blocks.at(-1) ?? line.expected("a block label such as 'b0:'");
    const node = this.declareNode(line);
    if (node.op === ops.phi && block.nodes.length > 0) line.fail("phis must come first in their block");
    return block.append(node);
  }

  private declareBlock(line: TextLine): Block {
    const name = line.name("a block label");
    line.expect(":");
    if (this.blocks.has(name)) line.fail(`block '${name}' is defined twice`);
    const block = this.graph.addBlock();
    this.blocks.set(name, block);
    this.lineOf.set(block, line);
    return block;
  }

  private declareNode(line: TextLine): Node {
    let name: string | undefined;
    let type: NodeType | undefined;
    if (line.peek(1) === "=" || line.peek(1) === ":") {
      name = line.name("a value's name");
      if (name === "_") line.fail("'_' marks a dead slot and cannot name a value");
      if (this.values.has(name)) line.fail(`value '${name}' is defined twice`);
      if (line.accept(":")) type = line.accept("void") ? "void" : line.type();
      line.expect("=");
    }
    const op = this.readOperation(line);
    if (op.result !== "any") type ??= op.result;
    if (name !== undefined && type === undefined) line.fail(`${op.name} needs a type, as in '${name}: i32 = ...'`);
    const node = this.graph.newNode(op, type ?? "void", [], 0, 0, keptId(name ?? ""));
    if (name !== undefined) this.values.set(name, node);
    this.lineOf.set(node, line);
    return node;
  }

  private readOperation(line: TextLine): Operation {
    const name = line.name("an operation");
    if (!Object.hasOwn(ops, name)) line.fail(`unknown operation '${name}'`);
    if (name === ops.constant.name) line.fail("constants are written in place, as inputs");
    return ops[name as OpName];
  }

  private readBlockAttributes(line: TextLine, block: Block): void {
    if (line.acceptKey("frequency")) {
      block.frequency = Number(line.peek());
      if (line.atEnd || !Number.isFinite(block.frequency) || block.frequency < 0) line.expected("a frequency");
      line.next();
    }
    if (line.accept("from")) this.predecessorOrder.set(block, this.readBlocks(line));
  }

  private readState(line: TextLine): void {
    const name = line.name("a state's name");
    if (this.states.has(name)) line.fail(`state '${name}' is defined twice`);
    line.expect("=");
    const values = line.enclosedList("[", "]", () => (line.accept("_") ? undefined : this.readValue(line)));
    const method = line.acceptKey("method") ? line.integer() : 0;
    const pc = line.acceptKey("pc") ? line.integer() : 0;
    const parent = line.acceptKey("parent") ? lookUp(line, this.states, "state") : undefined;
    this.states.set(name, { parent, method, pc, locals: SlotTree.of(values), stack: [] });
  }

  private readOperands(line: TextLine, node: Node): void {
    if (node.op === ops.phi && node.block !== undefined) this.readPhiInputs(line, node);
    else if (!line.atEnd && line.peek() !== "->" && line.peek(1) !== "=") {
      node.inputs = line.list(() => this.readValue(line));
    }
    const given = new Set<string>();
    while (line.peek(1) === "=") {
      if (given.has(line.peek())) line.fail(`'${line.peek()}' is given twice`);
      given.add(line.peek());
      this.readAttribute(line, node);
    }
    if (node.op.effect === "ends" && node.block !== undefined && line.accept("->")) {
      for (const successor of this.readBlocks(line)) node.block.linkTo(successor);
    }
  }

  private readAttribute(line: TextLine, node: Node): void {
    const [first, second] = node.op.immediates;
    if (line.acceptKey(first)) node.imm = line.integer();
    else if (line.acceptKey(second)) node.aux = line.integer();
    else if (line.acceptKey("state")) node.state = lookUp(line, this.states, "state");
    else if (line.acceptKey("cases")) node.cases = line.enclosedList("[", "]", () => line.integer());
    else line.fail(`${node.op.name} has no immediate '${line.peek()}'`);
  }

  private readPhiInputs(line: TextLine, phi: Node): void {
    const labels = line.list(() => {
      if (line.peek(1) !== ":") line.expected("a predecessor and its value, as in 'b0: v1'");
      const from = lookUp(line, this.blocks, "block");
      line.expect(":");
      phi.inputs.push(this.readValue(line));
      return from;
    });
    this.phiLabels.set(phi, labels);
  }

  private readBlocks(line: TextLine): Block[] {
    return line.list(() => lookUp(line, this.blocks, "block"));
  }

  private readValue(line: TextLine): Node {
    const typed = line.peek(1) === "(";
    if (!typed && !/^-?\d/.test(line.peek())) return lookUp(line, this.values, "value");
    const type = typed ? line.type() : bareConstantType(line.peek());
    if (typed) line.expect("(");
    const [low, high] = readConstant(type, line.peek()) ?? line.expected(`a constant of type ${type}`);
    line.next();
    if (typed) line.expect(")");
    return this.graph.constant(type, low, high);
  }

  /** For each predecessor of the block, its index in `listed`. */
  private positionsOfPredecessors(block: Block, listed: readonly Block[], place: Node | Block): number[] {
    const indexOf = new Map(listed.map((from, index) => [from, index]));
    const positions = block.predecessors.map((from) => indexOf.get(from) ?? -1);
    if (listed.length !== positions.length || positions.includes(-1)) {
      this.failAt(place, "each predecessor of the block must be listed exactly once");
    }
    return positions;
  }
}

function lookUp<Item>(line: TextLine, table: ReadonlyMap<string, Item>, kind: string): Item {
  const name = line.name(`a ${kind}`);
  return table.get(name) ?? line.fail(`unknown ${kind} '${name}'`);
}
