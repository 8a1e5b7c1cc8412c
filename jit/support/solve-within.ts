import type { Budget } from "./budget.ts";
import type { IntegerProgram } from "./integer-program.ts";
import { type Solution, type SolverLimits, solve } from "./solver.ts";

/** The solver's own work cannot be metered, so each term of a program is charged as this many visits. */
const UNITS_PER_TERM = 100;

/** Solves for an allocator. A budget in milliseconds also stops the solver. */
export function solveWithin(budget: Budget, program: IntegerProgram, limits: SolverLimits): Solution {
  budget.charge(UNITS_PER_TERM * (program.variables.length + program.costs.length));
  return solve(program, { ...limits, seconds: budget.remainingMilliseconds / 1000 });
}
