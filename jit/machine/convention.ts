/** The calling convention, which instruction selection and the targets must read alike. */

import type { ValueType } from "../ir/types.ts";
import { type Location, NOWHERE } from "./location.ts";
import type { Machine } from "./machine.ts";

/** The register of each argument or result in turn; `NOWHERE` once those of its class have run out. */
export function conventionRegisters(
  machine: Machine,
  role: "arguments" | "results",
  types: readonly ValueType[],
): Location[] {
  const taken = [0, 0, 0, 0];
  const locations: Location[] = [];
  for (const type of types) {
    const registerClass = machine.classOf[type];
    const registers = machine.classes[registerClass][role];
    locations.push(taken[registerClass] < registers.length ? registers[taken[registerClass]++] : NOWHERE);
  }
  return locations;
}
