/** The parts of an optimistic analysis, which assumes the best of every phi and then takes back what does not hold. */

import type { Graph, Node } from "../ir/graph.ts";
import { appended, EMPTY_LIST } from "../support/lists.ts";

/** For each node, those of `users` that have it as an input. */
export function usersAmong(users: Iterable<Node>): Map<Node, Node[]> {
  const usersOf = new Map<Node, Node[]>();
  for (const user of users) {
    const { inputs } = user;
    for (let i = 0; i < inputs.length; i++) {
      const known = usersOf.get(inputs[i]) ?? EMPTY_LIST;
      if (known.at(-1) !== user) usersOf.set(inputs[i], appended(known, user));
    }
  }
  return usersOf;
}

/** Takes members out until all that are left pass the test, which may depend on the members among their inputs. */
export function shrinkUntilStable(members: Set<Node>, passes: (node: Node) => boolean): void {
  if (members.size === 0) return;
  const usersOf = usersAmong(members);
  const pending = [...members];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (!members.has(node) || passes(node)) continue;
    members.delete(node);
    for (const user of usersOf.get(node) ?? EMPTY_LIST) pending.push(user);
  }
}

export function phisOf({ blocks }: Graph, type: Node["type"]): Node[] {
  const found: Node[] = [];
  for (let id = 0; id < blocks.length; id++) {
    const { phis } = blocks[id];
    for (let i = 0; i < phis.length; i++) if (phis[i].type === type) found.push(phis[i]);
  }
  return found;
}
