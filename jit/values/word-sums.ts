/**
 * Hash functions add 32-bit words and keep the low 32 bits of the sum. The profile shows such a sum as no integer,
 * because it overflows, but it can be computed by wrapping integer arithmetic.
 */

import type { Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";

const MAX_TERMS = 8;
const bitwiseOps = new Set([ops.i32_and, ops.i32_or, ops.i32_xor, ops.i32_shl, ops.i32_shr_u, ops.i32_rotr]);

export function isSum({ op }: Node): boolean {
  return op === ops.f64_add || op === ops.f64_sub || op === ops.speculative_add || op === ops.speculative_sub;
}

/** Whether the double was converted from a 32-bit integer. */
export function isWord({ op }: Node): boolean {
  return op === ops.f64_convert_i32_s || op === ops.f64_convert_i32_u;
}

/** What a short tree of additions and subtractions adds up, if one of those terms is a word. */
export function termsOfWordSum(sum: Node): Node[] | undefined {
  if (!isSum(sum)) return undefined;
  const terms = [sum];
  for (let at = 0; at < terms.length && terms.length <= MAX_TERMS; ) {
    if (isSum(terms[at])) terms.splice(at, 1, ...terms[at].inputs);
    else at++;
  }
  return terms.length <= MAX_TERMS && terms.some(isWord) ? terms : undefined;
}

/** Whether one of the sum's terms is the result of a bitwise operation, so that the double is probably never needed. */
export function isSumOfBits(graph: Graph, sum: Node): boolean {
  return graph.mayHave(ops.check_truncate) && (termsOfWordSum(sum)?.some(isBitwiseResult) ?? false);
}

function isBitwiseResult(term: Node): boolean {
  return isWord(term) && bitwiseOps.has(term.inputs[0].op);
}
