/** `npm run bench:costs`: every allocator's cost as a multiple of its cost in another build, on the same inputs. */

import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { Command } from "commander";
import { limitRegisters, machineNamed, machineNames } from "../jit/machine/machines.ts";
import * as own from "../regalloc.ts";
import { type Build, type CostComparison, compareCosts } from "./allocation-costs.ts";
import { someOf } from "./arguments.ts";
import { formatFigure, formatTable } from "./figures.ts";
import { firstReleaseSuite } from "./first-release.ts";
import { RunError, scratchFolder } from "./measure.ts";
import { peerBuild } from "./peer-build.ts";
import { FULL } from "./results/plan.ts";
import { functionsOf, programSuite, sqliteSuite } from "./results/suites.ts";

interface Options {
  readonly allocators?: string[];
  readonly suites: (keyof typeof suites)[];
  readonly machines: string[];
  readonly registers: string[];
  readonly freeSaves?: boolean;
  readonly withSelection?: boolean;
}

/** A rise beyond this fails the run. */
const MOST_RATIO = 1.01;

const suites = { programs: programSuite, sqlite: sqliteSuite };
const suiteNames = Object.keys(suites);
const registerCounts = ["4", "8", "all"];
const ownNames = own.allocators.map(({ name }) => name);

const command: Command = new Command("npm run bench:costs --")
  .argument("<checkout>", "a built checkout, or a commit")
  .option("--allocators <list>", "by default all that both builds have", someOf(ownNames))
  .option("--suites <list>", "those of the results page", someOf(suiteNames), suiteNames)
  .option("--machines <list>", "built-in machines", someOf(machineNames), [...machineNames])
  .option("--registers <list>", "allocatable registers per class", someOf(registerCounts), registerCounts)
  .option("--free-saves", "callee saves cost nothing, as in the first release")
  .option("--with-selection", "each build selects instructions from the IR of the checkout, which must be e84ba90")
  .parse();
const options = command.opts<Options>();

async function orExit<T>(work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof RunError)) throw error;
    command.error(`error: ${error.message}`);
  }
}

const peerDist = await orExit(() => peerBuild(command.args[0], scratchFolder()));
const peer: Build = await import(pathToFileURL(join(peerDist, "regalloc.js")).href);
const peerHas = (name: string): boolean => peer.allocators.some((it) => it.name === name);
const allocators = options.allocators ?? ownNames.filter(peerHas);
for (const name of allocators) if (!peerHas(name)) command.error(`error: ${command.args[0]} has no allocator ${name}`);

const machines = options.machines.flatMap((name) =>
  options.registers.map((count) => ({
    label: `${name}/${count}`,
    machine: count === "all" ? machineNamed(name) : limitRegisters(machineNamed(name), Number(count)),
  })),
);

for (const suiteName of options.suites) {
  const release = options.withSelection
    ? await orExit(() => firstReleaseSuite(dirname(peerDist), suiteName))
    : undefined;
  const functions = release?.functions ?? functionsOf(await suites[suiteName](FULL));
  const columns: CostComparison[][] = [];
  for (const { label, machine } of machines) {
    console.error(`allocating ${suiteName} for ${label}`);
    const settings = { own, peer, allocators, freeSaves: options.freeSaves, peerInputs: release?.select(machine) };
    const column = await compareCosts(functions, machine, settings);
    columns.push(column);
    for (const { allocator } of column.filter(({ cost, peerCost }) => cost > MOST_RATIO * peerCost)) {
      console.error(
        `FAILED ${allocator} on ${suiteName} for ${label}: its cost is more than ${MOST_RATIO} times the peer's`,
      );
      process.exitCode = 1;
    }
  }
  console.log(
    formatTable(`Cost on ${suiteName}, as a multiple of the other build's`, [
      ["allocator", ...machines.map(({ label }) => label)],
      ...allocators.map((name, row) => [
        name,
        ...columns.map((column) => formatFigure(column[row].cost / column[row].peerCost, 4)),
      ]),
    ]),
  );
}
