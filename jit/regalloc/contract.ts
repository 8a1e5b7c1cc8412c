/**
 * The one contract of all allocators.
 *
 * In: a function in strict SSA whose operands carry their constraints as data, a machine, and a budget. Out: a
 * location for each operand, moves between instructions, and the number of stack slots. The input stays untouched.
 *
 * An instruction happens in this order:
 *
 *   1. its moves run, one after another;
 *   2. early definitions are written, while all uses are still to be read;
 *   3. ordinary uses are read;
 *   4. the clobbered registers are destroyed;
 *   5. ordinary definitions are written, while late uses are still to be read.
 *
 * Allocators need know nothing of the collector or of deoptimization: a frame state is uses that accept any location,
 * and stack maps are derived from the result.
 */

import type { ValueType } from "../ir/types.ts";
import type { Location } from "../machine/location.ts";
import type { Machine } from "../machine/machine.ts";
import type { Budget } from "../support/budget.ts";

/** An SSA value: an index into `AllocationInput.values`. Any number will do for one, except a `Location`. */
export type ValueId = number & { readonly brand?: "ValueId" };

export interface Value {
  readonly id: ValueId;
  readonly type: ValueType;
  /** An index into `Machine.classes`. */
  readonly registerClass: number;
  /** A constant can be moved from `CONSTANT` at any time, so it never needs a slot. */
  readonly constant: boolean;
}

/**
 * - `register`: any register of the value's class.
 * - `any`: such a register or a slot. A frame-state use of a constant may also be `CONSTANT`.
 * - `fixed`: the register `Operand.register`.
 * - `tied`: for a definition, the register of `uses[Operand.tiedTo]`, which is an ordinary `register` use.
 */
export type Constraint = "register" | "any" | "fixed" | "tied";

export interface Operand {
  /** Dense within the function: the index into `Allocation.locations`. */
  readonly id: number;
  readonly value: ValueId;
  readonly constraint: Constraint;
  /** For `fixed`; otherwise -1. */
  readonly register: Location;
  /** For `tied`; otherwise -1. */
  readonly tiedTo: number;
  /** A late use or an early definition: it occupies its location during the whole instruction. */
  readonly throughout: boolean;
  /** A use that only an exit reads. Its constraint is `any`, and a slot costs it nothing. */
  readonly frameState: boolean;
  /** An argument or result that is passed on the stack: a use also costs a store, and a definition a load. */
  readonly onStack?: boolean;
}

export interface Instruction {
  /** Dense, and ascending through `AllocationInput.blocks`. */
  readonly id: number;
  /** For messages and listings. */
  readonly name: string;
  readonly uses: readonly Operand[];
  /** A constant's definition has no other operand. It may be located at `CONSTANT`, which omits the instruction. */
  readonly defs: readonly Operand[];
  /** A mask of destroyed registers for each class; empty if there are none. */
  readonly clobbers: readonly number[];
  /** Gives `defs[0]` the value of `uses[0]`, and vanishes if the two share a location. */
  readonly copy: boolean;
  /** The collector may run between steps 4 and 5. */
  readonly safepoint: boolean;
}

/**
 * A phi has no operands to locate. On entry from a predecessor its value is wherever that predecessor left the
 * input, so the allocator moves the inputs into one common place before each `jump`.
 */
export interface Phi {
  readonly value: ValueId;
  /** One for each predecessor. */
  readonly inputs: readonly ValueId[];
}

/**
 * Every predecessor of a block with several ends in an instruction without operands or clobbers and has no other
 * successor, and only such blocks have phis. So the moves of an edge go before that last instruction, or else before
 * the first instruction of a block with one predecessor.
 */
export interface BasicBlock {
  readonly id: number;
  readonly phis: readonly Phi[];
  /** Never empty. The last one transfers control, defines nothing and clobbers nothing. */
  readonly instructions: readonly Instruction[];
  readonly predecessors: readonly BasicBlock[];
  readonly successors: readonly BasicBlock[];
  readonly frequency: number;
  readonly loopDepth: number;
}

export interface AllocationInput {
  readonly name: string;
  /** All reachable, in a reverse postorder that keeps loops together. The graph may be irreducible. */
  readonly blocks: readonly BasicBlock[];
  /** By id. The first defines the parameters. */
  readonly instructions: readonly Instruction[];
  readonly values: readonly Value[];
  readonly operandCount: number;
  /** Only in the JIT, and only for an allocator that `followsHints`. */
  readonly spillHints?: SpillHints;
}

/** Advice from `build --annotate`, which may be stale. */
export interface SpillHints {
  /** By value, the most registers with which to spill it. */
  readonly mostRegisters: ReadonlyMap<ValueId, number>;
  /** Why some or all are missing. */
  readonly flaw?: string;
}

/** Any location may move to any register of the value's class or to any slot, slot to slot included. */
export interface Move {
  /** The id of the instruction that this move precedes. */
  readonly before: number;
  /** The value that `from` holds. */
  readonly value: ValueId;
  readonly from: Location;
  readonly to: Location;
}

export interface Allocation {
  /** By operand id. */
  readonly locations: ArrayLike<Location>;
  /** Sorted by `before`; those before one instruction run in this order. */
  readonly moves: readonly Move[];
  /** A slot holds one value of any type. */
  readonly slotCount: number;
  /** What the user must be told: a cap that was reached, or another algorithm that finished the job. */
  readonly notes?: readonly string[];
}

/** The locations that hold live references at a safepoint, by the type of each. */
export interface StackMap {
  readonly tagged: readonly Location[];
  readonly pointers: readonly Location[];
}

export type OptionValue = string | number | boolean;
export type AllocatorOptions = Readonly<Record<string, OptionValue>>;

export interface OptionSpec {
  readonly description: string;
  /** Its type is the option's type. */
  readonly default: OptionValue;
  readonly choices?: readonly string[];
  /** Makes the option a whole number from this one up. */
  readonly least?: number;
}

export interface Allocator {
  readonly name: string;
  readonly description?: string;
  /** The paper: authors, title and year. */
  readonly source?: string;
  /** The time that it takes, for n instructions, v values and k registers. Liveness and completion are left out. */
  readonly complexity?: string;
  readonly options?: Readonly<Record<string, OptionSpec>>;
  /** Asks for `AllocationInput.spillHints`. */
  readonly followsHints?: boolean;
  /** Set if its own idea applies only to the functions that get a note. A comparison says so if there are none. */
  readonly notesWhenTriggered?: boolean;
  /**
   * Loads what `allocate` needs with these options, or with any if none are given, such as a solver. It is awaited
   * once, before the first allocation.
   */
  prepare?(options?: AllocatorOptions): Promise<void>;
  /** `options` has a value for each of the allocator's options. */
  allocate(input: AllocationInput, machine: Machine, budget: Budget, options: AllocatorOptions): Allocation;
}
