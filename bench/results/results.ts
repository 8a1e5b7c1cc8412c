/** Measures everything on the results page, and puts the page together. */

import { machineNamed } from "../../jit/machine/machines.ts";
import { plural } from "../../lab/pages/numbers.ts";
import { claimsSection } from "./claims/section.ts";
import { findings } from "./findings.ts";
import { bullets, page, paragraph, plain } from "./markdown.ts";
import { passesSection } from "./passes.ts";
import { ALLOCATORS, MACHINE, type Plan } from "./plan.ts";
import { boundSection, rankingSection } from "./ranking.ts";
import { runTimeClaimsTable } from "./run-time/claims.ts";
import { measureRunTimes, runTimeSection } from "./run-time/section.ts";
import { Study, timed } from "./study.ts";
import { programSuite, sqliteSuite } from "./suites.ts";

export interface ResultsPage {
  readonly text: string;
  readonly faults: readonly string[];
}

export async function measureResults(plan: Plan, announce: (text: string) => void): Promise<ResultsPage> {
  const suites = await timed("profiles", announce, async () => [await programSuite(plan), await sqliteSuite(plan)]);
  const study = new Study(plan, suites, announce);
  const exact = await timed("allocators and the bound", announce, () =>
    study.compare({ allocators: ALLOCATORS, bound: true, boundSeconds: plan.boundSeconds }),
  );
  const estimated = await timed("allocators with estimated frequencies", announce, () =>
    study.compare({ allocators: ALLOCATORS, frequencies: "estimated", repeats: 0 }),
  );
  const series = await measureRunTimes(study);
  const sections = [
    ...rankingSection(plan, suites, exact, estimated),
    ...boundSection(plan, suites, exact),
    ...runTimeSection(plan, series),
    ...(await timed("passes", announce, () => passesSection(study))),
    ...(await timed("the papers' claims", announce, () => claimsSection(study, runTimeClaimsTable(series)))),
  ];
  const { faults } = study;
  const failures = [`**This run had ${plural(faults.length, "failure")}:**`, bullets(faults.map(plain))];
  const warning = `**This is a quick run on functions of at most ${plan.mostNodes} instructions. It only tests the command.**`;
  return {
    text: page([
      "# Results",
      plan.quick ? warning : "",
      ...(faults.length > 0 ? failures : []),
      findings(suites, exact, estimated, series),
      ...methodSection(study, exact.host),
      ...sections,
    ]),
    faults,
  };
}

function methodSection({ suites }: Study, host: string): string[] {
  const { spill, reload, move } = machineNamed(MACHINE).costs;
  return [
    "## What is measured",
    paragraph(
      `\`npm run results\` writes this page. Times are from ${plain(host)}. Counts do not depend on the host, though ` +
        "SQLite's profile varies a little from run to run. [allocators.md](allocators.md) describes the allocators, " +
        "and [lab.md](lab.md) the commands.",
    ),
    paragraph(
      `The cost of an allocation is ${spill} for each spill that is executed, ${reload} for each reload and ${move} ` +
        "for each move. Saving a callee-saved register costs as much as a spill, and restoring it as much as a reload. " +
        "Every allocator's results have passed the checker. There are two suites:",
    ),
    bullets(suites.map(({ name, description }) => `**${name}:** ${description}`)),
  ];
}
