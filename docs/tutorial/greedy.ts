import {
  type Allocator,
  allRegisters,
  buildInterference,
  completeAssignment,
  computeLiveness,
  computeSpillWeights,
  firstRegister,
  isRegister,
  type Location,
  narrow,
  registerBit,
  SPILLED,
} from "spillway/regalloc";

const maskOf = (location: Location): number => (isRegister(location) ? registerBit(location) : 0);

export default {
  name: "my-greedy",
  options: { bias: { description: "prefer registers that make moves vanish", default: true } },

  allocate(input, machine, budget, { bias }) {
    const liveness = computeLiveness(input, budget);
    const graph = buildInterference(liveness, budget);
    const weights = computeSpillWeights(input, machine, budget);

    const priority = (value: number): number => weights[value] / (1 + graph.degree(value));
    const order = input.values.toSorted((a, b) => priority(b.id) - priority(a.id));

    const partners = input.values.map((): number[] => []);
    for (const { source, target } of graph.affinities.toSorted((a, b) => b.frequency - a.frequency)) {
      partners[source].push(target);
      partners[target].push(source);
    }

    const registers = new Int32Array(input.values.length).fill(SPILLED);
    for (const { id, registerClass } of order) {
      budget.charge(1 + graph.degree(id) + partners[id].length);
      let free = allRegisters(machine.classes[registerClass]);
      for (const neighbor of graph.neighbors(id)) free &= ~maskOf(registers[neighbor]);
      if (free === 0) continue;

      free = narrow(free, ~graph.forbidden[id]);
      if (bias) {
        for (const partner of partners[id]) free = narrow(free, maskOf(registers[partner]));
        free = narrow(free, maskOf(graph.preferred[id]));
      }
      registers[id] = firstRegister(registerClass, free);
    }

    return completeAssignment(liveness, machine, budget, registers);
  },
} satisfies Allocator;
