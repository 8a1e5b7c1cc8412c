/**
 * Solves an `IntegerProgram` with HiGHS, which is loaded on demand. The linear relaxation comes first: in spill
 * problems its optimum is mostly whole already, and it costs a fraction of setting up branch and bound.
 */

import type { Highs, Model, ModelData } from "highs";
import type { IntegerProgram } from "./integer-program.ts";

/** A limit on nodes gives the same result on every run; one on seconds does not. */
export interface SolverLimits {
  readonly seconds?: number;
  /** Nodes of branch and bound. With 0, only the relaxation is solved. */
  readonly nodes?: number;
  /** The cost of a solution that the caller has. The search ends as soon as it is clear that none is cheaper. */
  readonly known?: number;
}

export interface Solution {
  /** By variable, the best solution that was found, if any was. */
  readonly values: Float64Array | undefined;
  /** No solution costs less. */
  readonly lowerBound: number;
  /** `values` is optimal, or else the solution of cost `known` is. */
  readonly proven: boolean;
}

const RELATIVE_GAP = 1e-7;
const MAX_COUNT = 2 ** 31 - 1;

let highs: Highs | undefined;
let loading: Promise<Highs> | undefined;

export async function loadSolver(): Promise<void> {
  loading ??= import("highs").then((module) => {
    // The package's types describe its CommonJS build, in which the loader would be one level further down.
    const load = module.default as unknown as () => Promise<Highs>;
    // package.json keeps the solver out of bundles for browsers, since it imports modules of Node.js.
    if (typeof load !== "function") throw new Error("the solver is not part of a bundle for browsers");
    return load();
  });
  highs = await loading;
}

/** The program must have a solution. */
export function solve(program: IntegerProgram, limits: SolverLimits = {}): Solution {
  if (highs === undefined) throw new Error("the solver is not loaded: await `prepare()` or `prepareBound()` first");
  const cheapest = Float64Array.from(program.costs, (cost, at) => (cost < 0 ? program.upper : program.lower)[at]);
  if (program.isSatisfiedBy(cheapest)) {
    return { values: cheapest, lowerBound: program.costOf(cheapest), proven: true };
  }
  const model = highs.createModel(describe(program));
  try {
    return run(highs, model, program, limits);
  } finally {
    model.dispose();
  }
}

function describe({ costs, lower, upper, limits, starts, variables, coefficients }: IntegerProgram): ModelData {
  const size = { numCols: costs.length, numRows: limits.length };
  return {
    ...size,
    colCost: Float64Array.from(costs),
    colLower: Float64Array.from(lower),
    colUpper: Float64Array.from(upper),
    rowLower: new Float64Array(limits.length).fill(-Infinity),
    rowUpper: Float64Array.from(limits),
    matrix: {
      ...size,
      format: "csr",
      starts: Int32Array.from(starts),
      indices: Int32Array.from(variables),
      values: Float64Array.from(coefficients),
    },
  };
}

function run({ constants }: Highs, model: Model, program: IntegerProgram, limits: SolverLimits): Solution {
  const { seconds = Infinity, nodes = MAX_COUNT, known = Infinity } = limits;
  const { optimal, infeasible } = constants.modelStatus;
  const deadline = performance.now() + 1000 * seconds;
  const runUntilDeadline = (): boolean => {
    model.zeroAllClocks();
    if (seconds !== Infinity) model.options.set("time_limit", Math.max(0, deadline - performance.now()) / 1000);
    const status = model.run().modelStatus;
    if (status === infeasible) throw new Error("an integer program that must have a solution has none");
    return status === optimal;
  };
  const whole = (values: Float64Array): Float64Array | undefined => {
    const rounded = values.map((value, at) => Math.max(program.lower[at], Math.round(value)));
    return program.isSatisfiedBy(rounded) ? rounded : undefined;
  };

  model.options.set({ output_flag: false });
  const finished = runUntilDeadline();
  const { colValue: relaxed, rowDual } = model.getSolution();
  const lowerBound = Math.max(program.boundFrom(rowDual), program.boundFrom([]));
  const rounded = whole(relaxed);
  const isLeast = (cost: number): boolean => cost - lowerBound <= RELATIVE_GAP * Math.abs(lowerBound);
  if (isLeast(known)) return { values: undefined, lowerBound: known, proven: true };
  if (rounded !== undefined && isLeast(program.costOf(rounded))) {
    return { values: rounded, lowerBound: program.costOf(rounded), proven: true };
  }
  if (!finished || nodes === 0) return { values: rounded, lowerBound, proven: false };

  const { length } = program.costs;
  model.clearSolver();
  model.changeColsIntegrality(
    { kind: "range", from: 0, to: length - 1 },
    new Int32Array(length).fill(constants.variableType.integer),
  );
  model.options.set({
    mip_max_nodes: Math.min(nodes, MAX_COUNT),
    mip_rel_gap: RELATIVE_GAP,
    mip_abs_gap: 0,
    // On these programs the heuristic takes longer than all the rest.
    mip_heuristic_run_feasibility_jump: false,
  });
  const proven = runUntilDeadline();
  const values = whole(model.getSolution().colValue) ?? rounded;
  if (proven && values !== undefined) return { values, lowerBound: program.costOf(values), proven };
  const searched = Number(model.info.get("mip_dual_bound"));
  return { values, lowerBound: Math.max(searched, lowerBound), proven: false };
}
