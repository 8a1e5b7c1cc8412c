/**
 * Random instructions that can be satisfied. Each operand that needs a register is first given one of its own that
 * breaks no rule, and its constraint is then drawn from those that this register meets.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import type { Machine } from "../../../machine/machine.ts";
import { allRegisters, firstRegister, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import {
  any,
  fixed,
  frameState,
  type InputBuilder,
  type InstructionSpec,
  type OperandSpec,
  throughout,
  tied,
} from "../input-builder.ts";
import type { Choices } from "./choices.ts";
import type { RandomFeatures } from "./features.ts";

export class RandomInstructions {
  constructor(
    private readonly builder: InputBuilder,
    private readonly machine: Machine,
    private readonly features: RandomFeatures,
    private readonly choices: Choices,
  ) {}

  /** Defines all of `results`, which are at most two, and uses those of `inputs` that fit. */
  operation(inputs: readonly ValueId[], results: readonly ValueId[], mayClobber = true): InstructionSpec {
    const { features, choices, machine } = this;
    const all = machine.classes.map(allRegisters);
    const clobbering = mayClobber && features.clobbers && choices.percent(10);
    const clobbers = clobbering ? all.map((mask) => mask & choices.below(2 ** 32)) : [];
    // By class, the registers that are taken while uses are read, and while results are written.
    const read = all.map(() => 0);
    const written = all.map(() => 0);
    const take = (value: ValueId, reads: boolean, writes: boolean, whole: boolean): Location => {
      const index = this.classOf(value);
      const taken = (reads ? read[index] : 0) | (writes ? written[index] : 0) | (whole ? (clobbers[index] ?? 0) : 0);
      const register = this.pickRegister(index, all[index] & ~taken);
      if (register !== NOWHERE && reads) read[index] |= registerBit(register);
      if (register !== NOWHERE && writes) written[index] |= registerBit(register);
      return register;
    };

    const uses: OperandSpec[] = [];
    const defs: OperandSpec[] = [];
    const untied = inputs.slice();
    for (const value of results) {
      const partner = untied.findIndex((input) => this.classOf(input) === this.classOf(value));
      if (features.tied && partner >= 0 && choices.percent(30) && take(value, true, true, false) !== NOWHERE) {
        defs.push(tied(value, uses.length));
        uses.push(untied.splice(partner, 1)[0]);
        continue;
      }
      const early = features.early && choices.percent(10) ? take(value, true, true, true) : NOWHERE;
      if (early !== NOWHERE) defs.push(throughout(this.constrain(value, early)));
      else defs.push(this.constrain(value, take(value, false, true, false)));
    }
    for (const value of untied) {
      const late = features.late && choices.percent(12);
      const register = take(value, true, late, late);
      if (register === NOWHERE) continue;
      uses.push(late ? throughout(this.constrain(value, register)) : this.constrain(value, register));
    }
    return { uses, defs, clobbers };
  }

  call(inputs: readonly ValueId[], results: readonly ValueId[]): InstructionSpec {
    return {
      uses: this.byConvention(inputs, "arguments"),
      defs: this.byConvention(results, "results"),
      clobbers: this.machine.classes.map((registerClass) => registerClass.callerSaved),
      safepoint: this.features.references,
    };
  }

  withFrameState(spec: InstructionSpec, values: readonly ValueId[]): InstructionSpec {
    const late = this.features.late && this.choices.percent(25);
    const state = values.map((value) => (late ? throughout(frameState(value)) : frameState(value)));
    return { ...spec, uses: [...(spec.uses ?? []), ...state] };
  }

  /** Values beyond the convention's registers go anywhere. */
  byConvention(values: readonly ValueId[], role: "arguments" | "results"): OperandSpec[] {
    const taken = this.machine.classes.map(() => 0);
    return values.map((value) => {
      const index = this.classOf(value);
      const register = this.machine.classes[index][role][taken[index]++];
      if (this.features.fixed && register !== undefined) return fixed(value, register);
      return this.features.any || this.features.fixed || values.length > 3 ? any(value) : value;
    });
  }

  private constrain(value: ValueId, register: Location): OperandSpec {
    if (this.features.fixed && this.choices.percent(12)) return fixed(value, register);
    return this.features.any && this.choices.percent(15) ? any(value) : value;
  }

  private classOf(value: ValueId): number {
    return this.builder.values[value].registerClass;
  }

  private pickRegister(registerClass: number, mask: number): Location {
    const above = mask & (-1 << this.choices.below(this.machine.classes[registerClass].registers.length));
    return firstRegister(registerClass, above !== 0 ? above : mask);
  }
}
