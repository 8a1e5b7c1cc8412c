/** What messages call a value. Allocators number values densely, but users know them from the IR and the listing. */

import type { AllocationInput, ValueId } from "../contract.ts";

export interface NamedInput extends AllocationInput {
  /** An input that was built by hand has no IR, and its values go by their ids. */
  readonly nameOf?: (value: ValueId) => string;
}

export function valueName({ nameOf }: NamedInput, value: ValueId): string {
  return nameOf?.(value) ?? `v${value}`;
}
