/**
 * Seeded random inputs for allocators, valid by construction and satisfiable on the given machine.
 *
 * The function is written as if over a few typed variables. A block starts with the values that its immediate
 * dominator left in them, so every use is dominated by its definition, and a phi takes any variable of its type from
 * each predecessor, which makes swaps and rotations.
 */

import { computeDominators } from "../../ir/dominators.ts";
import { reversePostorder } from "../../ir/flow.ts";
import type { ValueType } from "../../ir/types.ts";
import type { Machine } from "../../machine/machine.ts";
import type { AllocationInput, ValueId } from "../contract.ts";
import { any, type BlockBuilder, expand, InputBuilder } from "./input-builder.ts";
import { Choices } from "./random/choices.ts";
import { growControlFlow } from "./random/control-flow.ts";
import { RANDOM_FEATURES, type RandomFeatures } from "./random/features.ts";
import { RandomInstructions } from "./random/instructions.ts";

export interface RandomInputOptions {
  /** About how many instructions; 60 by default. */
  readonly size?: number;
  /** How many variables, which is about how many values are live at once. By default the seed picks 2 to 40. */
  readonly variables?: number;
  /** All are on unless they are switched off here. */
  readonly features?: Partial<RandomFeatures>;
}

/** A valid input that the machine can satisfy. The same seed gives the same input. */
export function randomInput(machine: Machine, seed: number, options: RandomInputOptions = {}): AllocationInput {
  return new RandomFunction(machine, seed, options).build(`random${seed}`);
}

class RandomFunction {
  private readonly builder: InputBuilder;
  private readonly choices: Choices;
  private readonly features: RandomFeatures;
  private readonly instructions: RandomInstructions;
  private readonly size: number;
  /** By variable. */
  private readonly types: readonly ValueType[];
  /** By variable, its value at the point that is being written. */
  private current: ValueId[] = [];

  constructor(machine: Machine, seed: number, { size = 60, variables, features }: RandomInputOptions) {
    this.builder = new InputBuilder(machine);
    this.choices = new Choices(seed);
    this.features = Object.fromEntries(
      RANDOM_FEATURES.map((name) => [name, features?.[name] ?? true]),
    ) as RandomFeatures;
    this.instructions = new RandomInstructions(this.builder, machine, this.features, this.choices);
    this.size = size;
    const types: ValueType[] = ["i32", "i32", "i64"];
    if (this.features.classes) types.push("f64", "f64");
    if (this.features.references) types.push("tagged", "pointer");
    const usable = types.filter((type) => this.features.classes || machine.classOf[type] === machine.classOf.i32);
    const count = variables ?? this.choices.pick([2, 4, 6, 9, 14, 24, 40]);
    this.types = Array.from({ length: Math.max(1, count) }, () => this.choices.pick(usable));
  }

  build(name: string): AllocationInput {
    const { builder, choices } = this;
    growControlFlow(builder, this.size / 5, this.features, choices);
    const { immediate } = computeDominators(builder.blocks);
    const meanLength = Math.max(1, Math.round(this.size / builder.blocks.length) - 1);
    const atEnd: ValueId[][] = builder.blocks.map(() => []);
    const openPhis: { block: BlockBuilder; value: ValueId; variable: number }[] = [];
    for (const block of reversePostorder(builder.blocks)) {
      const dominator = immediate[block.id];
      if (dominator === undefined) this.defineVariables(block);
      else this.current = atEnd[dominator.id].slice();
      if (this.features.phis && block.predecessors.length > 1) {
        for (const variable of this.someVariables(choices.below(7))) {
          openPhis.push({ block, variable, value: this.assign(variable) });
        }
      }
      const length = builder.blocks.length === 1 ? meanLength : choices.below(2 * meanLength + 1);
      for (let i = 0; i < length; i++) this.addInstruction(block);
      this.addTerminatorUses(block);
      atEnd[block.id] = this.current;
    }
    for (const { block, value, variable } of openPhis) {
      const inputs = block.predecessors.map(
        ({ id }) => atEnd[id][choices.percent(60) ? variable : this.peerOf(variable)],
      );
      block.phi(value, inputs);
    }
    if (!this.features.deadDefinitions) this.useDeadValues();
    return builder.finish(name);
  }

  private defineVariables(entry: BlockBuilder): void {
    const count = Math.min(this.types.length, this.choices.below(this.features.any ? 10 : 3));
    const parameters = this.types.slice(0, count).map((_, variable) => this.assign(variable));
    entry.add("parameters", { defs: this.instructions.byConvention(parameters, "arguments") });
    for (let variable = count; variable < this.types.length; variable++) {
      entry.add("load", { defs: [this.assign(variable)] });
    }
  }

  private addInstruction(block: BlockBuilder): void {
    const { choices, features, instructions } = this;
    const variable = choices.below(this.types.length);
    const kind = choices.below(100);
    if (kind < 10 && features.constants) {
      block.add("constant", { defs: [this.assign(variable, true)] });
    } else if (kind >= 10 && kind < 18 && features.copies) {
      const source = this.current[this.peerOf(variable)];
      const operand = features.any && choices.percent(50) ? any : (value: ValueId): ValueId => value;
      block.add("copy", { uses: [operand(source)], defs: [operand(this.assign(variable))], copy: true });
    } else if (kind >= 18 && kind < 25 && features.calls) {
      const inputs = this.someValues(choices.below(choices.percent(20) && features.any ? 12 : 4));
      // Arguments that are made just for the call fill the registers with values that die there.
      const passed = choices.percent(40) ? inputs.map((value) => this.deriveTemporary(block, value)) : inputs;
      block.add("call", instructions.call(passed, this.results()));
    } else if (kind >= 25 && kind < 32 && features.frameStates) {
      const state = this.current.filter(() => choices.percent(75));
      const results = choices.percent(25) ? 1 : 0;
      const spec = instructions.operation(this.someValues(choices.below(3)), this.results(results));
      block.add("guard", instructions.withFrameState(spec, state));
    } else {
      const spec = instructions.operation(this.someValues(choices.pick([0, 1, 1, 2, 2, 2, 3])), this.results());
      block.add("operation", { ...spec, safepoint: features.references && choices.percent(5) });
    }
  }

  private deriveTemporary(block: BlockBuilder, source: ValueId): ValueId {
    const constant = this.features.constants && this.choices.percent(25);
    const value = this.builder.value(this.builder.values[source].type, constant);
    block.add(constant ? "constant" : "operation", { uses: constant ? [] : [source], defs: [value] });
    return value;
  }

  private addTerminatorUses(block: BlockBuilder): void {
    const { choices, instructions } = this;
    const { name } = block.terminator;
    if (block.successors.length > 1) {
      block.terminator = { name, ...instructions.operation(this.someValues(1 + choices.below(2)), [], false) };
    } else if (block.successors.length === 0) {
      const exits = this.features.frameStates && choices.percent(30);
      block.terminator = exits
        ? { name: "exit", ...instructions.withFrameState({}, this.current) }
        : { name, uses: instructions.byConvention(this.someValues(choices.below(3)), "results") };
    }
  }

  private useDeadValues(): void {
    const used = new Set<ValueId>();
    for (const { phis, body, terminator } of this.builder.blocks) {
      for (const { inputs } of phis) for (const value of inputs) used.add(value);
      for (const { uses = [] } of [...body, terminator]) for (const use of uses) used.add(expand(use).value);
    }
    for (const block of this.builder.blocks) {
      const useIfDead = (value: ValueId): void => {
        if (!used.has(value)) block.add("store", { uses: [value] });
      };
      const body = block.body.splice(0);
      for (const phi of block.phis) useIfDead(phi.value);
      for (const instruction of body) {
        block.body.push(instruction);
        for (const def of instruction.defs ?? []) useIfDead(expand(def).value);
      }
    }
  }

  private assign(variable: number, constant = false): ValueId {
    this.current[variable] = this.builder.value(this.types[variable], constant);
    return this.current[variable];
  }

  private results(count = this.choices.pick([0, 1, 1, 1, 1, 1, 1, 2])): ValueId[] {
    return this.someVariables(count).map((variable) => this.assign(variable));
  }

  /** At most `count`, all different. */
  private someVariables(count: number): number[] {
    return [...new Set(Array.from({ length: count }, () => this.choices.below(this.types.length)))];
  }

  private someValues(count: number): ValueId[] {
    const values = this.someVariables(count).map((variable) => this.current[variable]);
    if (this.features.repeatedUses && values.length > 1 && this.choices.percent(20)) values[1] = values[0];
    return values;
  }

  /** A variable of the same type, perhaps the same one. */
  private peerOf(variable: number): number {
    const peer = this.types.indexOf(this.types[variable], this.choices.below(this.types.length));
    return peer >= 0 ? peer : this.types.indexOf(this.types[variable]);
  }
}
