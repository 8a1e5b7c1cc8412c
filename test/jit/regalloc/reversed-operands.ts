/** The same function, with its operands numbered from the last. */
export function withReversedOperandIds(input) {
  const reverse = (operands) => operands.map((it) => ({ ...it, id: input.operandCount - 1 - it.id }));
  const instructions = input.instructions.map((it) => ({ ...it, uses: reverse(it.uses), defs: reverse(it.defs) }));
  const blocks = input.blocks.map((it) => ({ ...it, instructions: it.instructions.map(({ id }) => instructions[id]) }));
  return { ...input, blocks, instructions };
}
