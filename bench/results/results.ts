/** Measures everything on the results page, and puts the page together. */

import { machineNamed } from "../../jit/machine/machines.ts";
import { plural } from "../../lab/pages/numbers.ts";
import { claimsSection } from "./claims/section.ts";
import { goalsSection } from "./goals.ts";
import { bullets, page, paragraph, plain } from "./markdown.ts";
import { passesSection } from "./passes.ts";
import { MACHINE, type Plan } from "./plan.ts";
import { boundSection, rankingSection } from "./ranking.ts";
import { Study } from "./study.ts";
import { programSuite, sqliteSuite } from "./suites.ts";

/** Nothing here has stored hints, so `split` alone would show only its plain scan. */
const CONTENDERS = ["all", "split:hints=fresh"];

export interface ResultsPage {
  readonly text: string;
  readonly faults: readonly string[];
}

export async function measureResults(plan: Plan, announce: (step: string) => void): Promise<ResultsPage> {
  announce("profiles");
  const suites = [await programSuite(plan), await sqliteSuite(plan)];
  const study = new Study(plan, suites, announce);
  announce("allocators and the bound");
  const main = await study.compare({ allocators: CONTENDERS, bound: true, boundSeconds: plan.boundSeconds });
  announce("allocators at other register counts");
  const others = await study.compare({ allocators: CONTENDERS, registers: plan.otherRegisters, repeats: 0 });
  announce("passes");
  const sections = [
    ...rankingSection(plan, suites, main, others),
    ...boundSection(plan, suites, main),
    ...(await goalsSection(study, main)),
    ...(await passesSection(study)),
    ...(await claimsSection(study)),
  ];
  const { faults } = study;
  const failures = [`**This run had ${plural(faults.length, "failure")}:**`, bullets(faults.map(plain))];
  return {
    text: page([...introduction(study, main.host), ...(faults.length > 0 ? failures : []), ...sections]),
    faults,
  };
}

function introduction({ plan, suites }: Study, host: string): string[] {
  const { spill, reload, move } = machineNamed(MACHINE).costs;
  return [
    "# Results",
    paragraph(
      `\`npm run results\` writes this page. Times are from ${plain(host)}. Counts do not depend on the host, though SQLite's profile varies a little from run to run. ` +
        "[allocators.md](allocators.md) describes the allocators.",
    ),
    plan.quick
      ? `**This is a quick run on functions of at most ${plan.mostNodes} instructions. It only tests the command.**`
      : "",
    paragraph(
      `The cost of an allocation is ${spill} for each spill that is executed, ${reload} for each reload and ${move} ` +
        "for each move. Every allocation whose cost is given has passed the checker. It is judged by the very counts " +
        "that the allocator was given. There are two suites:",
    ),
    bullets(suites.map(({ name, description }) => `**${name}:** ${description}`)),
  ];
}
