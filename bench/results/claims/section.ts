/** The section that sets each paper's claim beside our measurement of the same ratio. */

import { NO_FIGURE } from "../figures.ts";
import { bullets, code, paragraph, table } from "../markdown.ts";
import type { Study } from "../study.ts";
import { type Claim, type ClaimedRatio, ClaimSetting, type Finding, formatClaimed, formatVerdict } from "./claim.ts";
import { bruteForceClaim, optimisticClaim, sharedSlotsClaim, tilesClaim } from "./coloring.ts";
import { localClaim } from "./local.ts";
import { blockOrderClaim, expectedDistanceClaim, extendedScanClaim } from "./scans.ts";
import { splitClaim } from "./split.ts";

export const claims: readonly Claim[] = [
  blockOrderClaim,
  extendedScanClaim,
  expectedDistanceClaim,
  optimisticClaim,
  tilesClaim,
  bruteForceClaim,
  splitClaim,
  localClaim,
  sharedSlotsClaim,
];

function cellOf(ratio: ClaimedRatio, finding: Finding | undefined, index: number): string {
  if (finding === undefined) return "FAILED";
  const value = finding.values[index];
  return value === undefined ? NO_FIGURE : formatVerdict(ratio, value);
}

/** `onRunTime` is the part on the claims that need the processor. */
export async function claimsSection(study: Study, onRunTime: readonly string[], chosen = claims): Promise<string[]> {
  const { suites, plan } = study;
  const rows = [["Ratio", "Paper", ...suites.map(({ name }) => name)]];
  const details: string[] = [];
  for (const claim of chosen) {
    study.report(chosen.indexOf(claim) / chosen.length, claim.title);
    const findings: (Finding | undefined)[] = [];
    for (const suite of suites) {
      const measure = (): Finding | Promise<Finding> => claim.measure(new ClaimSetting(suite, claim, plan));
      findings.push(await study.attempt(`"${claim.title}" on ${suite.name}`, measure));
    }
    claim.ratios.forEach((ratio, index) => {
      rows.push([ratio.name, formatClaimed(ratio), ...findings.map((finding) => cellOf(ratio, finding, index))]);
    });
    const { machine } = new ClaimSetting(suites[0], claim, plan);
    const setting = `Our machine is ${code(claim.machine)} with ${machine.classes[0].registers.length} general registers.`;
    details.push(
      `### ${claim.title}`,
      paragraph(`${claim.paper}. ${claim.method} ${setting} ${claim.differences}`),
      bullets(
        findings.flatMap((it, index) => (it?.remark === undefined ? [] : `On ${suites[index].name}, ${it.remark}.`)),
      ),
    );
  }
  return [
    "## The papers' claims",
    paragraph(
      "Our figure _agrees_ if it keeps the paper's " +
        "limit, or shows an effect at least as large. Otherwise the limit is _exceeded_, or the effect is _weaker_, " +
        "or it is _absent_ or reversed.",
    ),
    ...onRunTime,
    "### Other claims",
    paragraph(
      "Each is measured on the machine that is nearest to its paper's. The notes below give each method, and what could " +
        "make the figures differ.",
    ),
    table(rows),
    ...details,
  ];
}
