import { classOfRegister, isRegister, type Location } from "../../../machine/location.ts";
import { registerBit } from "../../../regalloc/analysis/register-mask.ts";

/** A renaming of registers within their classes. It leaves slots and constants alone. */
export class Permutation {
  static readonly identity = new Permutation([], []);

  /** Each of `moved` goes to the register at its index in `images`. Few move, so lists are faster than a table. */
  private constructor(
    readonly moved: readonly Location[],
    private readonly images: readonly Location[],
  ) {}

  /** Takes each register to the next, and the last to the first. */
  static cycle(registers: readonly Location[]): Permutation {
    return new Permutation(registers, [...registers.slice(1), registers[0]]);
  }

  of(location: Location): Location {
    const index = isRegister(location) ? this.moved.indexOf(location) : -1;
    return index < 0 ? location : this.images[index];
  }

  ofMask(registerClass: number, mask: number): number {
    let left = 0;
    let entered = 0;
    for (let i = 0; i < this.moved.length; i++) {
      const register = this.moved[i];
      if (classOfRegister(register) !== registerClass || (mask & registerBit(register)) === 0) continue;
      left |= registerBit(register);
      entered |= registerBit(this.images[i]);
    }
    return (mask & ~left) | entered;
  }

  inverse(): Permutation {
    return new Permutation(this.images, this.moved);
  }

  /** `first`, and then this one. */
  after(first: Permutation): Permutation {
    if (first.moved.length === 0) return this;
    const image = (register: Location): Location => this.of(first.of(register));
    const moved = [...new Set([...first.moved, ...this.moved])].filter((register) => image(register) !== register);
    return new Permutation(moved, moved.map(image));
  }
}
