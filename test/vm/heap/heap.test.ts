import { describe, expect, it } from "vitest";
import { Heap } from "../../../vm/heap/heap.ts";
import { GLOBALS, HEAP_TOP, NURSERY, NURSERY_END, OLD } from "../../../vm/heap/layout.ts";
import { Memory } from "../../../vm/heap/memory.ts";
import { INFO, makeHeader, STORAGE_HEADER, slotOffset } from "../../../vm/heap/object-layout.ts";
import { Tag } from "../../../vm/heap/values.ts";
import { seededRandom } from "../../../vm/random.ts";

const ROOT_COUNT = 8;
const BARE_ROOT = GLOBALS + 8 * ROOT_COUNT;
const root = (index) => GLOBALS + 8 * index;

/** A heap whose roots are eight values and one bare pointer. `major` collects as `--stress gc` does at its worst. */
function makeHeap(maxBytes = Infinity) {
  const memory = new Memory();
  const sampled = [];
  const owner = {
    roots(visitor) {
      for (let i = 0; i < ROOT_COUNT; i++) visitor.tagged(root(i));
      visitor.pointer(BARE_ROOT);
    },
    outOfMemory: () => new Error("out of memory"),
    sampleInstance: (instance) => sampled.push(instance),
  };
  const options = { maxBytes, stress: undefined };
  const heap = new Heap(memory, owner, options);
  /** Its first slot holds the number, and the others nil. */
  const node = (number, slotCount = 2, space = "young") => {
    const object = heap.allocate(STORAGE_HEADER, slotCount, space);
    memory.fillNil(object + slotOffset(0), slotCount);
    memory.setNumber(object + slotOffset(0), number);
    return object;
  };
  const link = (address, object) => {
    memory.setBox(address, Tag.storage, object);
    memory.markCard(address);
  };
  const major = () => {
    options.stress = () => 0;
    heap.collect();
    options.stress = undefined;
    heap.collect();
  };
  const numberAt = (address) => memory.number(memory.payload(address) + slotOffset(0));
  return { memory, heap, sampled, node, link, major, numberAt };
}

describe("allocation", () => {
  it("bumps a pointer in the nursery, and puts a large object in old space", () => {
    const { node } = makeHeap();
    expect([node(1), node(2), node(3, 20_000), node(4)]).toEqual([NURSERY, NURSERY + 24, OLD, NURSERY + 48]);
  });

  it("never collects, but says when a collection is due", () => {
    const { heap, node } = makeHeap();
    let last = 0;
    while (last < NURSERY_END) last = node(0, 10_000);
    expect([last, heap.isCollectionDue, heap.collections.minor]).toEqual([OLD, true, 0]);
    heap.collect();
    expect(heap.isCollectionDue).toBe(false);
  });

  it("fails when live objects pass the limit, and not when dead ones do", () => {
    const { heap, node, link } = makeHeap(1_000_000);
    const keep = (index) => {
      link(root(index), node(0, 25_000));
      heap.collect();
    };
    for (let i = 0; i < 50; i++) keep(0);
    expect(() => [1, 2, 3, 4, 5, 6, 7].forEach(keep)).toThrow("out of memory");
  });
});

describe("a minor collection", () => {
  it("copies what is reachable once, cycles included, and nothing else", () => {
    const { memory, heap, node, link, numberAt } = makeHeap();
    const [, a, b] = [node(0), node(1), node(2)];
    link(a + slotOffset(1), b);
    link(b + slotOffset(1), a);
    link(root(0), a);
    memory.setWord(BARE_ROOT, b);
    heap.collect();
    expect([memory.payload(root(0)), memory.word(BARE_ROOT), memory.word(HEAP_TOP)]).toEqual([OLD, OLD + 24, NURSERY]);
    expect([numberAt(OLD + slotOffset(1)), numberAt(OLD + 24 + slotOffset(1))]).toEqual([2, 1]);
    expect(node(0, 20_000)).toBe(OLD + 48);
  });

  it("finds a reference from old space by its card, and only so", () => {
    const { memory, heap, node, link, numberAt } = makeHeap();
    const old = node(0, 20_000);
    link(root(0), old);
    heap.collect();
    link(old + slotOffset(10_000), node(1));
    const missed = node(2);
    memory.setBox(old + slotOffset(15_000), Tag.storage, missed);
    heap.collect();
    expect(memory.payload(old + slotOffset(10_000))).toBeGreaterThan(OLD);
    expect(numberAt(old + slotOffset(10_000))).toBe(1);
    expect(memory.payload(old + slotOffset(15_000))).toBe(missed);
  });

  it.each(["young", "old"])("keeps the young class of an instance that is %s", (age) => {
    const { memory, heap, node } = makeHeap();
    const classObject = node(7);
    if (age === "old") while (heap.allocate(makeHeader(Tag.cell, 127), 0) < NURSERY_END);
    const instance = heap.allocate(makeHeader(Tag.instance, 127), classObject);
    expect(instance >= OLD).toBe(age === "old");
    memory.setBox(root(0), Tag.instance, instance);
    heap.collect();
    expect(memory.word(memory.payload(root(0)) + INFO)).toBeGreaterThanOrEqual(OLD);
    expect(numberOfClass(memory)).toBe(7);
  });

  it("shows its owner a sample of the new instances, dead ones included", () => {
    const { heap, sampled, node } = makeHeap();
    const classObject = node(0);
    const instances = Array.from({ length: 20_000 }, () => heap.allocate(makeHeader(Tag.instance, 1), classObject));
    heap.collect();
    expect(sampled).toEqual(instances.slice(0, 255));
  });
});

function numberOfClass(memory) {
  return memory.number(memory.word(memory.payload(root(0)) + INFO) + slotOffset(0));
}

describe("a major collection", () => {
  it("comes at a small size once many minor ones have promoted a little each", () => {
    const majorsAfter = (minors, slots) => {
      const { heap, node, link } = makeHeap();
      for (let i = 0; i < minors; i++) {
        link(root(0), node(i, slots));
        heap.collect();
      }
      return heap.collections.major;
    };
    expect([majorsAfter(40, 15_000), majorsAfter(120, 5000)]).toEqual([0, 1]);
  });

  it("slides the survivors together in their order", () => {
    const { memory, heap, node, link, major, numberAt } = makeHeap();
    for (let i = 0; i < 4; i++) link(root(i), node(i));
    memory.setWord(BARE_ROOT, node(4));
    heap.collect();
    memory.setNil(root(0));
    memory.setNil(root(2));
    major();
    const kept = [root(1), root(3), BARE_ROOT];
    expect(kept.map((address) => memory.payload(address))).toEqual([OLD, OLD + 24, OLD + 48]);
    expect(kept.map(numberAt)).toEqual([1, 3, 4]);
  });

  it("updates references from the objects that stay to those that move", () => {
    const { memory, heap, node, link, major, numberAt } = makeHeap();
    const instance = heap.allocate(makeHeader(Tag.instance, 1), node(7));
    link(root(1), node(0));
    link(instance + slotOffset(0), node(1));
    memory.setBox(root(0), Tag.instance, instance);
    heap.collect();
    expect(memory.payload(OLD + slotOffset(0))).toBe(OLD + 64);
    memory.setNil(root(1));
    major();
    expect([memory.payload(root(0)), memory.payload(OLD + slotOffset(0))]).toEqual([OLD, OLD + 40]);
    expect([numberAt(OLD + slotOffset(0)), numberOfClass(memory)]).toEqual([1, 7]);
  });

  it("leaves a pinned object in place, and keeps what it refers to", () => {
    const { memory, heap, node, link, major, numberAt } = makeHeap();
    const pinned = node(1, 2, "pinned");
    link(root(0), node(0));
    link(root(1), pinned);
    // A new pinned object needs no barrier.
    memory.setBox(pinned + slotOffset(1), Tag.storage, node(2));
    heap.collect();
    memory.setNil(root(0));
    major();
    expect([heap.isPinned(pinned), memory.payload(root(1)), memory.payload(pinned + slotOffset(1))]).toEqual([
      true,
      pinned,
      OLD,
    ]);
    expect(numberAt(pinned + slotOffset(1))).toBe(2);
  });
});

it("keeps a random graph equal to its model through both kinds of collection", () => {
  const { memory, heap, node, link, major } = makeHeap();
  const random = seededRandom(1);
  const below = (limit) => Math.floor(random() * limit);
  const models = [];
  const renew = (index, id) => {
    models[index] = { id, children: new Array(1 + below(70)) };
    link(root(index), node(id, 1 + models[index].children.length));
  };
  for (let i = 0; i < ROOT_COUNT; i++) renew(i, -i - 1);
  for (let step = 0; step < 5000; step++) {
    const [from, to] = [below(ROOT_COUNT), below(ROOT_COUNT)];
    if (random() < 0.08) renew(from, step);
    const child = below(models[from].children.length);
    models[from].children[child] = models[to];
    link(memory.payload(root(from)) + slotOffset(1 + child), memory.payload(root(to)));
    if (step % 500 === 499) major();
    else if (step % 20 === 0) heap.collect();
  }

  const addresses = new Map();
  const pending = models.map((model, index) => [model, memory.payload(root(index))]);
  for (const [model, object] of pending) {
    expect(addresses.get(model) ?? object).toBe(object);
    if (addresses.has(model)) continue;
    addresses.set(model, object);
    expect(memory.number(object + slotOffset(0))).toBe(model.id);
    model.children.forEach((child, i) => {
      pending.push([child, memory.payload(object + slotOffset(1 + i))]);
    });
  }
  expect(addresses.size).toBeGreaterThan(100);
});
