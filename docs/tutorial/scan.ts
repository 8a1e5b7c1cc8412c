import {
  type Allocator,
  allRegisters,
  assignmentOfIntervals,
  buildIntervals,
  completeSplitAssignment,
  computeLiveness,
  firstRegister,
  type Interval,
  instructionAt,
  NEVER,
  positionOf,
  registerBit,
  SPILLED,
} from "spillway/regalloc";

export default {
  name: "my-scan",

  allocate(input, machine, budget) {
    const liveness = computeLiveness(input, budget);
    const intervals = buildIntervals(liveness, budget);
    // The interval that starts first is at the end.
    const unhandled = intervals.toReversed();

    function spillFrom(interval: Interval, instruction: number): void {
      const here = positionOf(instruction);
      const spilled = here > interval.from ? interval.splitAt(here) : interval;
      spilled.register = SPILLED;
      const use = spilled.nextUse(positionOf(instruction + 1));
      if (use === NEVER) return;
      const reload = positionOf(instructionAt(use));
      const rest = reload > spilled.from ? spilled.splitAt(reload) : spilled;
      unhandled.splice(unhandled.findLastIndex((other) => other.from > rest.from) + 1, 0, rest);
    }

    const active = machine.classes.map(() => new Set<Interval>());
    for (let current = unhandled.pop(); current !== undefined; current = unhandled.pop()) {
      const { registerClass } = input.values[current.value];
      const rivals = active[registerClass];
      budget.charge(1 + rivals.size);
      let free = allRegisters(machine.classes[registerClass]);
      let victim = current;
      for (const other of rivals) {
        if (other.to <= current.from) {
          rivals.delete(other);
          continue;
        }
        free &= ~registerBit(other.register);
        if (other.nextUse(current.from) > victim.nextUse(current.from)) victim = other;
      }

      rivals.add(current);
      current.register = free === 0 ? victim.register : firstRegister(registerClass, free);
      if (free === 0) {
        rivals.delete(victim);
        spillFrom(victim, instructionAt(current.from));
      }
    }

    return completeSplitAssignment(liveness, machine, budget, assignmentOfIntervals(intervals, input.values.length));
  },
} satisfies Allocator;
