/**
 * A sequence from words such as `r1,2` and `w3`. A value ends at its last reference unless it is live out. Loads and
 * stores cost `cost`, and a constant's load 1.
 */
export function sequenceFrom(text, capacity, { cost = 1, constants = [], liveOut = [] } = {}) {
  const words = text.split(" ").map((word) => ({ kind: word[0], values: word.slice(1).split(",").map(Number) }));
  const steps = words.map(({ kind, values }, position) => ({
    position,
    capacity,
    reads: kind === "r" ? values : [],
    writes: kind === "w" ? values : [],
    ends: values.filter(
      (value) => !liveOut.includes(value) && !words.slice(position + 1).some((later) => later.values.includes(value)),
    ),
  }));
  return { steps, storeCost: cost, loadCost: (value) => (constants.includes(value) ? 1 : cost) };
}
