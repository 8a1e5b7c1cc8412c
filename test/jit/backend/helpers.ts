import { selectInstructions } from "../../../jit/backend/select/select.ts";
import { formatConstant } from "../../../jit/ir/literals.ts";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { locationName } from "../../../jit/machine/machine.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { Budget } from "../../../jit/support/budget.ts";

export const graphOf = (body) =>
  parseGraph(`function f(i32, tagged, f64) -> i32 {
    entry:
      v0: i32 = parameter
      v1: tagged = parameter index=1
      ${body}
    }`);

/** The instructions after the parameters, with their constraints. */
export function selected(name, body, registers = 32) {
  const machine = limitRegisters(machineNamed(name), registers);
  const fn = selectInstructions(graphOf(body), machine, new Budget());
  const { terms } = fn;
  const operands = fn.instructions.flatMap(({ uses, defs }) => [...uses, ...defs]);
  const call = (name, term) => `${name}(${terms.inputs(term).map(show).join(", ")})`;
  function show(source) {
    if (terms.isFolded(source)) return call(terms.op(source).name, source);
    if (terms.isConstant(source))
      return formatConstant({ type: terms.type(source), imm: terms.imm(source), aux: terms.aux(source) });
    const { constraint, register, throughout, frameState, onStack } = operands[source];
    const place = constraint === "fixed" ? locationName(machine, register) : onStack ? "stack" : constraint;
    return `${throughout ? "late " : ""}${frameState ? "state" : place}`;
  }
  const lines = fn.instructions.map(({ id, name, defs, clobbers }) => {
    const results = defs.length > 0 ? `${defs.map((def) => show(def.id)).join(", ")} = ` : "";
    return `${results}${call(name, fn.termAt[id])}${clobbers.length > 0 ? " clobbers" : ""}`;
  });
  return { fn, parameters: lines[0], lines: lines.slice(1) };
}
