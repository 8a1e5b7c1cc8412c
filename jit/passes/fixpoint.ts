/** The parts of an optimistic analysis, which assumes the best of every phi and then takes back what does not hold. */

import type { Graph, Node } from "../ir/graph.ts";

/** For each node, those of `users` that have it as an input. */
export function usersAmong(users: Iterable<Node>): Map<Node, Node[]> {
  const usersOf = new Map<Node, Node[]>();
  for (const user of users) {
    for (const input of user.inputs) {
      const known = usersOf.get(input);
      if (known === undefined) usersOf.set(input, [user]);
      else if (known[known.length - 1] !== user) known.push(user);
    }
  }
  return usersOf;
}

/** Takes members out until all that are left pass the test, which may depend on the members among their inputs. */
export function shrinkUntilStable(members: Set<Node>, passes: (node: Node) => boolean): void {
  const usersOf = usersAmong(members);
  const pending = [...members];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (!members.has(node) || passes(node)) continue;
    members.delete(node);
    for (const user of usersOf.get(node) ?? []) pending.push(user);
  }
}

export function phisOf(graph: Graph, type: Node["type"]): Node[] {
  return graph.blocks.flatMap((block) => block.phis.filter((phi) => phi.type === type));
}
