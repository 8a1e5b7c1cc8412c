/** What the interpreter has seen one instruction do, in a few words. */

import type { Method } from "../../../vm/method.ts";
import {
  type Callee,
  CalleeKind,
  type Cases,
  calleeId,
  calleeKind,
  SECOND_OPERAND_SHIFT,
  Seen,
} from "../../../vm/profile.ts";
import type { Vm } from "../../../vm/vm.ts";
import { formatNumber } from "../../pages/numbers.ts";

const OPERAND_TYPES = [Seen.number, Seen.string, Seen.list, Seen.other];

export function describeProfile(vm: Vm, { profile }: Method, pc: number): string {
  const seen = profile.seen[pc];
  return [
    profile.taken[pc] > 0 ? `jumped ${formatNumber(profile.taken[pc])}` : "",
    [seen, seen >> SECOND_OPERAND_SHIFT].map(describeOperand).filter(Boolean).join(" and "),
    seen & Seen.nonInteger ? "non-integer" : "",
    describeCases(profile.properties[pc], "shape", ({ layout }) => layout.name),
    describeCases(profile.callees[pc], "calls", (callee) => calleeName(vm, callee)),
  ]
    .filter(Boolean)
    .join(", ");
}

function describeOperand(seen: number): string {
  return OPERAND_TYPES.flatMap((type) => (seen & type ? Seen[type] : [])).join(" or ");
}

function describeCases<Case>(site: Cases<Case> | undefined, verb: string, nameOf: (item: Case) => string): string {
  if (site === undefined || site.cases.length === 0) return "";
  const names = site.cases.map((item, index) =>
    site.cases.length > 1 ? `${nameOf(item)} (${formatNumber(site.counts[index])})` : nameOf(item),
  );
  return `${verb} ${[...names, ...(site.megamorphic ? ["more"] : [])].join(" or ")}`;
}

function calleeName({ natives, classes, program }: Vm, callee: Callee): string {
  const kind = calleeKind(callee);
  const table = kind === CalleeKind.native ? natives : kind === CalleeKind.class ? classes.layouts : program.methods;
  return table[calleeId(callee)].name;
}
