/**
 * The cheapest allocation of a small function without branches, by trying every content of every register and of
 * memory between every two instructions. It shares nothing with the bound's model. It knows one class of registers,
 * and neither copies nor early definitions. Where moves are free, so is exchanging two registers.
 */

const EMPTY = -1;
const IN_SLOT = -1;

export function cheapestAllocation(input, machine) {
  const { spill, reload, move } = machine.costs;
  const indexes = machine.classes[0].registers.map((_, index) => index);
  const isConstant = (value) => input.values[value].constant;
  const lastUse = input.values.map(({ id }) =>
    input.instructions.findLastIndex(({ uses }) => uses.some(({ value }) => value === id)),
  );

  /** Keeps the cheapest way to each state: the value in each register, and a mask of the values in memory. */
  function offer(states, held, stored, cost) {
    const key = held.reduce((sum, value) => sum * 32 + value + 1, stored);
    if (states.get(key)?.cost <= cost) return undefined;
    return states.set(key, { held, stored, cost }).get(key);
  }

  function addMoves(states, before) {
    const wanted = input.values.map(({ id }) => id).filter((value) => lastUse[value] >= before);
    const pending = [...states.values()];
    for (const { held, stored, cost } of pending) {
      const reached = [];
      for (const value of wanted) {
        const atHand = held.includes(value) || isConstant(value);
        if (atHand) reached.push(offer(states, held, stored | (1 << value), cost + spill));
        const price = Math.min(atHand ? move : Infinity, stored & (1 << value) ? reload : Infinity);
        if (price === Infinity) continue;
        for (const index of indexes) reached.push(offer(states, held.with(index, value), stored, cost + price));
      }
      for (const index of move === 0 ? indexes.slice(1) : []) {
        reached.push(offer(states, held.with(0, held[index]).with(index, held[0]), stored, cost));
      }
      pending.push(...reached.filter(Boolean));
    }
  }

  /** Every way to locate the operands, each among its candidates. */
  function choices(operands, candidates) {
    return operands.reduce(
      (all, operand) => all.flatMap((chosen) => candidates(operand).map((at) => [...chosen, at])),
      [[]],
    );
  }

  const allowed = ({ constraint, register }) =>
    constraint === "fixed" ? [register] : constraint === "any" ? [...indexes, IN_SLOT] : indexes;

  function execute({ held, stored, cost }, instruction, next) {
    const uses = instruction.uses.filter(({ value, frameState }) => !(frameState && isConstant(value)));
    const defs = instruction.defs.filter(({ value }) => !isConstant(value));
    const isClobbered = (at) => at !== IN_SLOT && ((instruction.clobbers[0] ?? 0) >> at) & 1;
    const holds = (use, at) => (at === IN_SLOT ? stored & (1 << use.value) : held[at] === use.value);
    const sources = (use) => allowed(use).filter((at) => holds(use, at) && !(use.throughout && isClobbered(at)));
    for (const read of choices(uses, sources)) {
      const reloads = uses.filter((use, index) => read[index] === IN_SLOT && !use.frameState).length;
      const late = read.filter((_, index) => uses[index].throughout);
      const targets = (def) => (def.tiedTo >= 0 ? [read[uses.indexOf(instruction.uses[def.tiedTo])]] : allowed(def));
      for (const written of choices(defs, targets)) {
        const registers = written.filter((at) => at !== IN_SLOT);
        if (new Set(registers).size < registers.length || registers.some((at) => late.includes(at))) continue;
        const after = held.map((value, at) => (isClobbered(at) ? EMPTY : value));
        let memory = stored;
        defs.forEach(({ value }, index) => {
          if (written[index] === IN_SLOT) memory |= 1 << value;
          else after[written[index]] = value;
        });
        for (const { id } of input.values) if (lastUse[id] <= instruction.id) memory &= ~(1 << id);
        const alive = after.map((value) => (lastUse[value] > instruction.id ? value : EMPTY));
        offer(next, alive, memory, cost + reloads * reload + (written.length - registers.length) * spill);
      }
    }
  }

  let states = new Map();
  offer(states, new Array(indexes.length).fill(EMPTY), 0, 0);
  for (const instruction of input.instructions) {
    if (instruction.id > 0) addMoves(states, instruction.id);
    const next = new Map();
    for (const state of states.values()) execute(state, instruction, next);
    states = next;
  }
  return Math.min(...Array.from(states.values(), ({ cost }) => cost));
}
