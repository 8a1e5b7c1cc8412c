import { describe, expect, test } from "vitest";
import { runAllocator } from "../../../../jit/backend/backend.ts";
import { computeStackMaps } from "../../../../jit/backend/stack-maps.ts";
import { CONSTANT, NOWHERE, slotLocation } from "../../../../jit/machine/location.ts";
import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { linearScan } from "../../../../jit/regalloc/allocators/linear-scan/linear-scan.ts";
import { AllocationError, assertAllocation, checkAllocation } from "../../../../jit/regalloc/checker/checker.ts";
import {
  any,
  fixed,
  frameState,
  InputBuilder,
  throughout,
  tied,
} from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";

const machine = limitRegisters(machineNamed("x86-64"), 4);
const [rax, rdx, rcx, rbx, xmm0] = [0, 1, 2, 3, 32];
const [slot0, slot1] = [0, 1].map(slotLocation);
const CALL = { clobbers: [0b0111, 0b1111], safepoint: true };

/** `places` has, for each instruction in turn, the locations of its uses and then of its definitions. */
function allocation(places, moves = [], slotCount = 2) {
  return {
    locations: places.flat(),
    moves: moves.map(([before, value, from, to]) => ({ before, value, from, to })),
    slotCount,
  };
}

function build(write, types = []) {
  const builder = new InputBuilder(machine);
  const values = Array.from({ length: 6 }, (_, id) => builder.value(types[id] ?? "i32", id === 5));
  write(builder.entry, values, builder);
  return builder.finish();
}

const kindsOf = (...parts) => checkAllocation(parts[0], machine, ...parts.slice(1)).map(({ kind }) => kind);
const messageOf = (...parts) => checkAllocation(parts[0], machine, ...parts.slice(1))[0]?.message;

describe("straight-line code", () => {
  const input = build((block, [a, b, sum, early, result, seven]) => {
    block.add("parameters", { defs: [fixed(a, rdx), any(b)] });
    block.add("constant", { defs: [seven] });
    block.add("add", { uses: [a, throughout(b)], defs: [tied(sum, 0)] });
    block.add("scale", { uses: [seven], defs: [throughout(early)] });
    block.add("call", { uses: [fixed(early, rcx)], defs: [fixed(result, rax)], ...CALL });
    block.end("return", [], [result, frameState(sum), frameState(seven)]);
  });
  const places = [[rdx, rbx], [CONSTANT], [rdx, rbx, rdx], [rax, rcx], [rcx, rax], [rax, slot0, CONSTANT]];
  const moves = [
    [3, 2, rdx, slot0],
    [3, 5, CONSTANT, rax],
  ];
  const right = allocation(places, moves);
  const placing = (instruction, ...changed) => allocation(places.with(instruction, changed), moves);
  const moving = (...changed) => allocation(places, changed);

  test("a right allocation passes", () => {
    expect(kindsOf(input, right)).toEqual([]);
  });

  test.each([
    ["a fixed definition elsewhere", placing(0, rax, rbx), "constraint", "v0 is in rax, but must be in rdx"],
    ["two definitions in one place", placing(0, rdx, rdx), "two-definitions", "v1 is defined in rdx, where v0"],
    ["the wrong class", placing(0, rdx, xmm0), "wrong-class", "xmm0, but the value's class is int"],
    ["a register past the limit", placing(0, rdx, 4), "no-such-location", "register 4 of class 0"],
    ["a slot past the frame", placing(0, rdx, slotLocation(2)), "no-such-location", "slot2, but slotCount is 2"],
    ["no location", placing(0, rdx, NOWHERE), "no-such-location", "v1 is in nowhere"],
    ["a variable left out as a constant", placing(0, rdx, CONSTANT), "constraint", "v1 is in constant"],
    ["a broken tie", placing(2, rdx, rbx, rax), "constraint", "tied to the use of v0 in rdx"],
    ["a definition over a late use", placing(2, rdx, rdx, rdx), "overlap", "where v1 is still to be read"],
    ["an early definition over a use", placing(3, rcx, rcx), "overlap", "where v5 is still to be read"],
    ["a slot for a register", placing(3, slot0, rcx), "constraint", "but must be in a register"],
    ["a constant that is never made", placing(3, CONSTANT, rcx), "constraint", "the use of v5 is in constant"],
    ["another value's register", placing(2, rdx, rax, rdx), "wrong-value", "rax, which holds nothing on some path"],
    ["a frame state in a clobbered register", placing(5, rax, rdx, CONSTANT), "wrong-value", "(call) clobbered it"],
    ["a missing spill", moving(moves[1]), "wrong-value", "its frame state reads v2 from slot0"],
    ["an overwritten slot", moving(...moves, [4, 1, rbx, slot0]), "wrong-value", "slot0, which holds v1 (i32)"],
    ["a move that mislabels its value", moving(...moves, [4, 0, rbx, slot1]), "wrong-move", "reads v0 from rbx"],
    ["a variable made as a constant", moving([3, 2, CONSTANT, slot0], moves[1]), "constraint", "takes v2 from"],
    ["a move into another class", moving(...moves, [4, 1, rbx, xmm0]), "wrong-class", "puts v1 in xmm0"],
    ["a move to CONSTANT", moving(...moves, [4, 5, rax, CONSTANT]), "constraint", "puts v5 in constant"],
    ["unsorted moves", moving([4, 1, rbx, slot1], ...moves), "malformed", "not sorted"],
    ["a move before the parameters", moving([0, 5, CONSTANT, rdx], ...moves), "malformed", "before instruction 0"],
    ["a move past the end", moving([6, 1, rbx, slot1]), "malformed", "moves[0].before is 6"],
    ["a move of no value", moving([3, undefined, rbx, slot1]), "malformed", "moves[0].value is undefined"],
    ["a register by name", placing(0, rdx, "rbx"), "malformed", 'locations[1], for v1, is "rbx"'],
    ["too few locations", placing(0, rdx), "malformed", "12 entries for 13 operands"],
    ["no moves", { ...right, moves: undefined }, "malformed", "moves is not an array"],
    ["no slot count", { ...right, slotCount: undefined }, "malformed", "slotCount is undefined"],
    ["no result", undefined, "malformed", "returned undefined"],
    ["a promise", Promise.resolve(right), "malformed", "must not be async"],
  ])("%s is found", (_, wrong, kind, message) => {
    expect(checkAllocation(input, machine, wrong)).toMatchObject([{ kind, message: expect.stringContaining(message) }]);
  });

  test("the error names the function, the instruction, the value and what was there", () => {
    const check = () => assertAllocation(input, machine, placing(5, rbx, slot0, CONSTANT));
    expect(check).toThrow(AllocationError);
    expect(check).toThrow(
      "wrong allocation of example:\n  instruction 5 (return): it reads v4 from rbx, " +
        "which holds v1 (i32) as written at instruction 0 (parameters)",
    );
  });
});

test("a copy and its source can stand for each other, but a copy must still read its source", () => {
  const input = build((block, [a, b, c]) => {
    block.add("parameters", { defs: [a, c] });
    block.add("copy", { uses: [a], defs: [b], copy: true });
    block.end("return", [], [a, b]);
  });
  const parameters = [rax, rcx];
  expect(kindsOf(input, allocation([parameters, [rax, rax], [rax, rax]]))).toEqual([]);
  expect(kindsOf(input, allocation([parameters, [rax, rdx], [rdx, rax]]))).toEqual([]);
  expect(kindsOf(input, allocation([parameters, [rcx, rdx], [rax, rdx]]))).toEqual(["wrong-value"]);
});

describe("loops", () => {
  // Instructions: 0 parameters, 1 jump, 2 branch, 3 body, 4 jump, 5 return.
  const loop = (phisOf) =>
    build((entry, values, builder) => {
      const [a, b, x, y, next] = values;
      const [head, body, exit] = [builder.block(), builder.block(), builder.block()];
      entry.add("parameters", { defs: [a, b] }).jump(head);
      for (const [phi, ...inputs] of phisOf(values)) head.phi(phi, inputs);
      head.branch(any(x), body, exit);
      body.add("next", { uses: [any(x)], defs: [next] }).jump(head);
      exit.end("return", [], [any(y)]);
    });
  const places = [[rax, rdx], [], [rax], [rax, rcx], [], [rdx]];
  const onBackEdge = (...moves) =>
    allocation(
      places,
      moves.map((move) => [4, ...move]),
    );

  test("phis that swap need a third place", () => {
    const input = loop(([a, b, x, y]) => [
      [x, a, y],
      [y, b, x],
    ]);
    expect(kindsOf(input, onBackEdge([2, rax, rcx], [3, rdx, rax], [2, rcx, rdx]))).toEqual([]);
    expect(kindsOf(input, onBackEdge([3, rdx, rax], [2, rax, rdx]))).toEqual(["wrong-move"]);
    expect(kindsOf(input, onBackEdge())).toContain("wrong-value");
  });

  test("a phi's value from the turn before does not pass for the new one", () => {
    const input = loop(([a, b, x, y, next]) => [
      [x, a, next],
      [y, b, y],
    ]);
    const fromSlot = places.with(2, [slot0]);
    const [first, update] = [
      [1, 0, rax, slot0],
      [4, 4, rcx, rax],
    ];
    expect(kindsOf(input, allocation(fromSlot, [first, update, [4, 4, rcx, slot0]]))).toEqual([]);
    expect(messageOf(input, allocation(fromSlot, [first, [3, 2, rax, slot0], update]))).toBe(
      "instruction 2 (branch): it reads v2 from slot0, which holds v2 (i32) from before it was defined again",
    );
  });

  test("nor does an instruction's", () => {
    const input = loop(([a, b, x, y, next]) => [
      [x, a, x],
      [y, b, next],
    ]);
    expect(kindsOf(input, onBackEdge([4, rcx, slot0], [4, slot0, rdx]))).toEqual([]);
    expect(kindsOf(input, onBackEdge([4, slot0, rdx], [4, rcx, slot0]))).toEqual(["wrong-move"]);
  });
});

describe("stack maps", () => {
  const input = build(
    (block, [tagged, pointer, number]) => {
      block.add("parameters", { defs: [any(tagged), any(pointer), any(number)] });
      block.add("call", CALL).add("call", CALL);
      block.end("return", [], [any(tagged), any(pointer), any(number)]);
    },
    ["tagged", "pointer", "i64"],
  );
  const right = allocation([[rbx, slot0, slot1], [], [], [rbx, slot0, slot1]]);
  const both = { tagged: [rbx], pointers: [slot0] };
  const withFirst = (map) =>
    new Map([
      [1, map],
      [2, both],
    ]);

  test("derived ones list the live references by type", () => {
    expect(computeStackMaps(input, right)).toEqual(withFirst(both));
    expect(kindsOf(input, right, withFirst(both))).toEqual([]);
  });

  test.each([
    [{ tagged: [], pointers: [slot0] }, "stale-reference", "the stack map of instruction 1 (call) leaves it out"],
    [{ tagged: [rbx, slot1], pointers: [slot0] }, "not-a-reference", "slot1, which holds v2 (i64)"],
    [{ tagged: [rbx, slot0], pointers: [] }, "not-a-reference", "slot0, which holds v1 (pointer)"],
    [{ tagged: [rbx, rax], pointers: [slot0] }, "not-a-reference", "rax, which holds nothing since"],
    [{ tagged: [rbx, rbx], pointers: [slot0] }, "malformed", "lists rbx twice"],
  ])("%j is refused", (map, kind, message) => {
    const expected = { kind, message: expect.stringContaining(message) };
    expect(checkAllocation(input, machine, right, withFirst(map))).toContainEqual(expect.objectContaining(expected));
  });

  test("on random code, leaving out any root of a variable is found", () => {
    let tried = 0;
    for (let seed = 0; seed < 30; seed++) {
      const random = randomInput(machine, seed, { features: { constants: false } });
      const result = runAllocator(random, { machine, allocator: linearScan });
      const maps = computeStackMaps(random, result);
      expect(kindsOf(random, result, maps)).toEqual([]);
      for (const [id, map] of maps) {
        if (map.tagged.length === 0) continue;
        const short = new Map(maps).set(id, { ...map, tagged: map.tagged.toSpliced(seed % map.tagged.length, 1) });
        expect(kindsOf(random, result, short)).toContain("stale-reference");
        tried++;
      }
    }
    expect(tried).toBeGreaterThan(20);
  });
});

/** Runs the allocation along seeded paths, with a fresh token for each value made. False if a read finds another. */
function survivesRuns(input, { locations, moves }) {
  let random = 1;
  for (let run = 0; run < 12; run++) {
    const current = input.values.map(({ id, constant }) => (constant ? `constant ${id}` : undefined));
    const held = new Map();
    const read = (location, value) => (location === CONSTANT ? current[value] : held.get(location));
    const finds = ({ id, value }) => read(locations[id], value) === current[value];
    for (let block = input.blocks[0], steps = 0; block !== undefined && steps < 60; steps++) {
      for (const { id, uses, defs, clobbers, copy } of block.instructions) {
        const define = (def) => {
          if (!input.values[def.value].constant) current[def.value] = copy ? current[uses[0].value] : {};
          held.set(locations[def.id], current[def.value]);
        };
        for (const move of moves) if (move.before === id) held.set(move.to, read(move.from, move.value));
        defs.filter((def) => def.throughout).forEach(define);
        if (!uses.every(finds)) return false;
        for (const at of held.keys()) if (at >= 0 && (clobbers[at >> 5] >>> at) & 1) held.delete(at);
        defs.filter((def) => !def.throughout).forEach(define);
        if (!uses.filter((use) => use.throughout).every(finds)) return false;
      }
      random = (random * 48271) % 2147483647;
      const next = block.successors[random % block.successors.length];
      const incoming = next?.phis.map(({ inputs }) => current[inputs[next.predecessors.indexOf(block)]]);
      for (const [index, token] of incoming?.entries() ?? []) current[next.phis[index].value] = token;
      block = next;
    }
  }
  return true;
}

test("whatever damage shows in a run of random code, the checker finds", () => {
  let harmful = 0;
  for (let seed = 0; seed < 20; seed++) {
    const input = randomInput(machine, seed, { size: 30, variables: 8 });
    const right = runAllocator(input, { machine, allocator: linearScan });
    expect([kindsOf(input, right), survivesRuns(input, right)]).toEqual([[], true]);
    const { moves } = right;
    const damaged = moves.flatMap((move, i) => [
      moves.toSpliced(i, 1),
      moves.with(i, { ...move, to: move.to ^ 1 }),
      moves[i + 1]?.before === move.before ? moves.toSpliced(i, 2, moves[i + 1], move) : moves,
    ]);
    for (const wrong of damaged.map((changed) => ({ ...right, moves: changed }))) {
      if (kindsOf(input, wrong).length > 0) harmful++;
      else expect(survivesRuns(input, wrong)).toBe(true);
    }
  }
  expect(harmful).toBeGreaterThan(300);
});
