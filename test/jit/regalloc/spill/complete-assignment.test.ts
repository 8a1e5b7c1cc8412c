import { expect, test } from "vitest";
import { computeStackMaps } from "../../../../jit/backend/stack-maps.ts";
import { isSlot, registerLocation } from "../../../../jit/machine/location.ts";
import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { spillAll } from "../../../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { coalesce } from "../../../../jit/regalloc/analysis/coalesce.ts";
import { buildInterference } from "../../../../jit/regalloc/analysis/interference.ts";
import { computeLiveness } from "../../../../jit/regalloc/analysis/liveness.ts";
import { assertAllocation } from "../../../../jit/regalloc/checker/checker.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import {
  completeAssignment,
  completeSplitAssignment,
  SPILLED,
} from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { computeSpillWeights } from "../../../../jit/regalloc/spill/spill-weights.ts";
import { any, fixed, frameState, InputBuilder, tied } from "../../../../jit/regalloc/testing/input-builder.ts";
import { Choices } from "../../../../jit/regalloc/testing/random/choices.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { UNCONSTRAINED } from "../unconstrained.ts";

const RUNS = Number(process.env.CONTRACT_RUNS ?? 60);
const budget = new Budget();

function complete(input, machine, assignment, options) {
  const liveness = computeLiveness(input, budget);
  const finish = typeof assignment === "function" ? completeSplitAssignment : completeAssignment;
  const allocation = finish(liveness, machine, budget, assignment, options);
  assertAllocation(input, machine, allocation, computeStackMaps(input, allocation));
  return { ...measureCost(input, machine, allocation).weighted, slots: allocation.slotCount };
}

/** Colors the values in the order of their definitions; `pick` chooses among the registers that no neighbor has. */
function color(input, machine, pick) {
  const liveness = computeLiveness(input, budget);
  const graph = buildInterference(liveness, budget);
  const registers = input.values.map(() => SPILLED);
  const start = ({ id }) => 2 * liveness.definedAt[id] - liveness.isPhi[id];
  for (const { id, registerClass } of input.values.toSorted((a, b) => start(a) - start(b))) {
    const taken = Array.from(graph.neighbors(id), (other) => registers[other]);
    const all = machine.classes[registerClass].registers.map((_, index) => registerLocation(registerClass, index));
    registers[id] =
      pick(
        all.filter((it) => !taken.includes(it)),
        id,
        graph,
      ) ?? SPILLED;
  }
  return registers;
}

test("any interference-free assignment is completed, whole or split", { timeout: 60_000 + 50 * RUNS }, () => {
  for (let seed = 0; seed < RUNS; seed++) {
    const choices = new Choices(seed);
    const machine = limitRegisters(machineNamed(choices.pick(["x86-64", "arm64"])), choices.pick([3, 3, 4, 8]));
    const input = randomInput(machine, seed);
    const plans = [0, 30].map((spilled) =>
      color(input, machine, (free) => (choices.percent(spilled) ? SPILLED : choices.pick(free))),
    );
    const planAt = input.instructions.map(() => choices.pick(plans));
    for (const plan of plans) expect(() => complete(input, machine, plan), `seed ${seed}`).not.toThrow();
    expect(() => complete(input, machine, (value, id) => planAt[id][value]), `seed ${seed}`).not.toThrow();
  }
});

test("without constraints, Maxlive registers color the graph, and nothing is spilled", () => {
  for (let seed = 0; seed < 20; seed++) {
    const features = { ...UNCONSTRAINED, phis: false, branches: false, loops: false };
    const input = randomInput(tinyMachine(3), seed, { features, variables: 9 });
    const machine = tinyMachine(computeLiveness(input, budget).maxLive[0]);
    const registers = color(input, machine, (free) => free[0]);
    expect(registers).not.toContain(SPILLED);
    expect(complete(input, machine, registers)).toMatchObject({ spills: 0, reloads: 0 });
  }
});

test("coalescing joins the two sides of moves, and never values that interfere", () => {
  const input = randomInput(tinyMachine(4), 5, { size: 300, variables: 9 });
  const graph = buildInterference(computeLiveness(input, budget), budget);
  const sets = coalesce(graph, budget);
  const together = (a, b) => sets.find(a) === sets.find(b);
  expect(graph.affinities.filter(({ source, target }) => together(source, target)).length).toBeGreaterThan(10);
  expect(input.values.filter(({ id }) => graph.neighbors(id).some((other) => together(id, other)))).toEqual([]);
});

function build(count, write) {
  const builder = new InputBuilder();
  write(builder, ...Array.from({ length: count }, () => builder.value()));
  return builder.finish();
}

const twoCalls = build(3, ({ entry }, kept, argument, result) => {
  entry.add("parameters", { defs: [kept, argument] });
  entry.add("call", { uses: [fixed(argument, 0)], clobbers: [0b011] });
  entry.add("call", { uses: [frameState(kept)], defs: [fixed(result, 1)], clobbers: [0b011] });
  entry.end("return", [], [kept, result]);
});

test("clobbers and fixed operands become forbidden and preferred registers", () => {
  const graph = buildInterference(computeLiveness(twoCalls, budget), budget);
  expect([...graph.forbidden]).toEqual([0b011, 0, 0]);
  expect([...graph.preferred]).toEqual([-1, 0, 1]);
});

test("frame states add nothing to a spill weight", () => {
  expect([...computeSpillWeights(twoCalls, tinyMachine(3), budget)]).toEqual([2, 2, 2]);
});

test("a clobbered value is saved once and restored only when it is read", () => {
  expect(complete(twoCalls, tinyMachine(2), [1, 0, 0])).toMatchObject({ spills: 1, reloads: 1, moves: 0 });
});

test("an assignment that gives two live values one register is refused", () => {
  expect(() => complete(twoCalls, tinyMachine(3), [2, 2, 0])).toThrow("v0 and v1 are both live");
});

test("a store stays on the cold path that needs it", () => {
  const input = build(1, (builder, value) => {
    const [hot, cold, join] = [builder.block(0.75), builder.block(0.25), builder.block(1)];
    builder.entry.add("parameters", { defs: [value] }).branch(value, hot, cold);
    hot.jump(join);
    cold.add("call", { clobbers: [0b111] }).jump(join);
    join.end("return", [], [value]);
  });
  expect(complete(input, tinyMachine(3), [0])).toMatchObject({ spills: 0.25, reloads: 0.25 });
});

test("a store leaves the loop that needs it, but not the cold path around the loop", () => {
  const input = build(1, (builder, value) => {
    const [cold, header, body, exit, other] = [0.25, 10, 9.75, 0.25, 0.75].map((it) => builder.block(it));
    builder.entry.add("parameters", { defs: [value] }).branch(value, cold, other);
    cold.jump(header);
    header.branch(value, body, exit);
    body.add("call", { clobbers: [0b111] }).jump(header);
  });
  expect(complete(input, tinyMachine(3), [0]).spills).toBe(0.25);
});

test("a spilled phi shares the slot of its input", () => {
  const input = build(2, (builder, value, phi) => {
    const [left, right, join] = [builder.block(), builder.block(), builder.block()];
    builder.entry
      .add("parameters", { defs: [value] })
      .add("call", { clobbers: [0b111] })
      .end("branch", [left, right]);
    left.jump(join);
    right.jump(join);
    join.phi(phi, [value, value]).end("return", [], [any(phi)]);
  });
  expect(complete(input, tinyMachine(3), [SPILLED, SPILLED])).toMatchObject({ spills: 1, reloads: 1, slots: 1 });
});

/** A loop of 10 trips around one phi. `write` fills the body, and gives its last block and the phi's next value. */
function loopAround(count, write) {
  return build(count + 2, (builder, first, phi, ...values) => {
    const [header, body, exit] = [11, 10, 1].map((it) => builder.block(it));
    builder.entry.add("parameters", { defs: [first] }).jump(header);
    header.end("branch", [body, exit]);
    const [last, next] = write(builder, body, phi, ...values);
    last.jump(header);
    header.phi(phi, [first, next]);
    exit.end("return", [], [any(phi)]);
  });
}

/** The executed moves from slot to slot. */
function slotCopies(input, registers) {
  const liveness = computeLiveness(input, budget);
  const { moves } = completeAssignment(liveness, tinyMachine(3), budget, registers, { linger: false });
  const copies = moves.filter(({ from, to }) => isSlot(from) && isSlot(to) && from !== to);
  return copies.reduce((sum, { before }) => sum + liveness.blockAt(before).frequency, 0);
}

test("a tied result takes the slot of the phi that it feeds, and not that of its input", () => {
  const input = loopAround(2, (_, body, phi, other, next) => {
    body.add("make", { defs: [other] }).add("add", { uses: [other, phi], defs: [tied(next, 0)] });
    return [body, next];
  });
  expect(slotCopies(input, [SPILLED, SPILLED, SPILLED, SPILLED])).toBe(0);
});

test("a phi within a loop takes the slot of the loop's phi, so that only one of its inputs is copied", () => {
  const input = loopAround(3, (builder, body, phi, early, late, merged) => {
    const [hot, cold, join] = [6, 4, 10].map((it) => builder.block(it));
    body.end("branch", [hot, cold]);
    hot
      .add("make", { defs: [early] })
      .add("use", { uses: [phi] })
      .jump(join);
    cold.add("make", { defs: [late] }).jump(join);
    join.phi(merged, [early, late]);
    return [join, merged];
  });
  expect(slotCopies(input, new Array(5).fill(SPILLED))).toBe(6);
});

test("a value that stays in a register holds no slot", () => {
  const input = loopAround(3, (builder, body, phi, held, stored, merged) => {
    const [left, right, join] = [5, 5, 10].map((it) => builder.block(it));
    body.add("add", { uses: [phi], defs: [held] }).end("branch", [left, right]);
    left.jump(join);
    right
      .add("make", { defs: [stored] })
      .add("use", { uses: [held] })
      .jump(join);
    join.phi(merged, [held, stored]);
    return [join, merged];
  });
  expect(slotCopies(input, [SPILLED, SPILLED, 0, SPILLED, SPILLED])).toBe(0);
});

test("unless values may linger, a result takes the register from which the assignment evicts an input", () => {
  const input = build(2, ({ entry }, evicted, result) => {
    entry.add("parameters", { defs: [evicted] }).add("negate", { uses: [evicted], defs: [result] });
    entry.add("call", { uses: [fixed(result, 0)], clobbers: [0b111] }).end("return", [], [any(evicted)]);
  });
  const assignment = (value, id) => (value === 0 && id > 1 ? SPILLED : 0);
  const traffic = complete(input, tinyMachine(3), assignment, { linger: false });
  expect(traffic).toMatchObject({ spills: 1, reloads: 1, moves: 0 });
});

test("spill-all stores each definition and loads each use", () => {
  const input = build(2, ({ entry }, a, b) => {
    entry
      .add("parameters", { defs: [a] })
      .add("negate", { uses: [a], defs: [b] })
      .end("return", [], [a, b]);
  });
  const allocation = spillAll.allocate(input, tinyMachine(3), budget, {});
  expect(measureCost(input, tinyMachine(3), allocation).static).toMatchObject({ spills: 2, reloads: 3, moves: 0 });
});

test("call arguments that displace one another are all kept, wherever they start and are assigned", () => {
  const orders = [
    [0, 1, 2],
    [0, 2, 1],
    [1, 0, 2],
    [1, 2, 0],
    [2, 0, 1],
    [2, 1, 0],
  ];
  for (const start of orders) {
    for (const target of [0, 1, 2]) {
      const input = build(3, (builder, a, b, c) => {
        const constant = builder.constant();
        builder.entry.add("parameters", { defs: [a, b, c].map((value) => fixed(value, start[value])) });
        builder.entry.add("constant", { defs: [constant] });
        builder.entry.add("call", { uses: [fixed(constant, target), any(a), any(b), any(c)], clobbers: [0b111] });
      });
      for (const plan of orders) expect(complete(input, tinyMachine(3), [...plan, SPILLED]).spills).toBe(1);
    }
  }
});
