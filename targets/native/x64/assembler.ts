/** Encodes x86-64 instructions and resolves labels. It knows nothing of the compiler or of the process. */

import { ByteWriter } from "../../../jit/support/wasm/byte-writer.ts";
import { type ArithmeticForms, type Form, forms, type Width } from "./forms.ts";
import {
  type Address,
  CONDITION_NAMES,
  type Condition,
  type Label,
  NO_LABEL,
  NO_REGISTER,
  type Place,
  RBP,
  type Register,
  RSP,
} from "./operands.ts";

/** What was emitted at an offset, for listing.ts. */
export type Emitted = { readonly offset: number } & (
  | { readonly form: Form; readonly operands: readonly Place[]; readonly immediate: number; readonly high: number }
  | { readonly mnemonic: string; readonly target: Label }
  | { readonly directive: "nop" | "data" }
  | { readonly comment: string }
);

const UNBOUND = 0x7fffffff;

/** The recommended no-ops of 1 to 8 bytes. */
const NOPS = "90 6690 0f1f00 0f1f4000 0f1f440000 660f1f440000 0f1f8000000000 0f1f840000000000"
  .split(" ")
  .map((text) => (text.match(/../g) ?? []).map((byte) => Number.parseInt(byte, 16)));

export function fitsByte(value: number): boolean {
  return (value << 24) >> 24 === value;
}

export class Assembler {
  /** Kept only if it was asked for. */
  readonly log: Emitted[] | undefined;
  private readonly code = new ByteWriter(1024);
  /** By label, its offset in the code space. The first is `ORIGIN`. */
  private readonly labels: number[] = [0];
  /** Triples: where a 32-bit field is, a label, and what to add to the label's offset. */
  private readonly fixups: number[] = [];

  /** `start` is the offset in the code space at which the code will lie. */
  constructor(
    readonly start = 0,
    keepsLog = false,
  ) {
    this.log = keepsLog ? [] : undefined;
  }

  /** The offset in the code space of the next instruction. */
  get offset(): number {
    return this.start + this.code.length;
  }

  newLabel(): Label {
    return this.labels.push(UNBOUND) - 1;
  }

  /** Gives the first of `count` consecutive labels. */
  newLabels(count: number): Label {
    const first = this.labels.length;
    for (let i = 0; i < count; i++) this.labels.push(UNBOUND);
    return first;
  }

  bind(label: Label): void {
    this.labels[label] = this.offset;
  }

  offsetOf(label: Label): number {
    if (this.labels[label] === UNBOUND) throw new Error(`label ${label} is used but not bound`);
    return this.labels[label];
  }

  comment(comment: string): void {
    this.log?.push({ offset: this.offset, comment });
  }

  /** The operands are in the order of the form's syntax. `high` is the upper half of a 64-bit immediate. */
  emit(form: Form, first: Place = NO_REGISTER, second: Place = NO_REGISTER, immediate = 0, high = 0): void {
    this.log?.push({ offset: this.offset, form, operands: [first, second], immediate, high });
    const { registerOperand, placeOperand, opcode, immediateBytes } = form;
    const field = registerOperand < 0 ? form.extension : ((registerOperand === 0 ? first : second) as Register) & 15;
    const place = placeOperand === 1 ? second : first;

    let rex = (form.isWide ? 8 : 0) | (field >= 8 ? 4 : 0);
    if (typeof place === "number") rex |= place >= 0 && (place & 8) !== 0 ? 1 : 0;
    else rex |= (place.index >= 8 ? 2 : 0) | (place.base >= 8 ? 1 : 0);
    if (form.byteOperand >= 0 && needsByteRex(form, first, second)) rex |= 0x40;
    if (form.prefix !== 0) this.code.byte(form.prefix);
    if (rex !== 0) this.code.byte(0x40 | rex);
    for (let i = 0; i < opcode.length - 1; i++) this.code.byte(opcode[i]);
    this.code.byte(opcode[opcode.length - 1] | (form.hasRegisterInOpcode ? (first as Register) & 7 : 0));

    if (typeof place !== "number") this.address(field & 7, place, immediateBytes);
    else if (placeOperand >= 0) this.code.byte(0xc0 | ((field & 7) << 3) | (place & 7));

    for (let i = 0; i < immediateBytes; i++) this.code.byte(i < 4 ? immediate >> (8 * i) : high >> (8 * (i - 4)));
  }

  /** For a form with one operand beside its immediate. */
  emitImmediate(form: Form, place: Place, immediate: number, high = 0): void {
    this.emit(form, place, NO_REGISTER, immediate, high);
  }

  /** Takes the shorter form if the immediate fits it. */
  arithmeticImmediate(operation: ArithmeticForms, width: Width, place: Place, immediate: number): void {
    this.emitImmediate((fitsByte(immediate) ? operation.immediate8 : operation.immediate32)[width], place, immediate);
  }

  /** Takes the shortest `mov`, and so leaves the flags alone. */
  moveImmediate(register: Register, low: number, high = 0): void {
    if (high === 0) this.emitImmediate(forms.loadImmediate32, register, low);
    else if (high === low >> 31) this.emitImmediate(forms.storeImmediate[1], register, low);
    else this.emitImmediate(forms.loadImmediate64, register, low, high);
  }

  jump(target: Label): void {
    this.log?.push({ offset: this.offset, mnemonic: "jmp", target });
    if (!this.branchBack(0xeb, target)) this.branch(0xe9, target);
  }

  jumpIf(condition: Condition, target: Label): void {
    this.log?.push({ offset: this.offset, mnemonic: `j${CONDITION_NAMES[condition]}`, target });
    if (this.branchBack(0x70 + condition, target)) return;
    this.code.byte(0x0f);
    this.branch(0x80 + condition, target);
  }

  call(target: Label): void {
    this.log?.push({ offset: this.offset, mnemonic: "call", target });
    this.branch(0xe8, target);
  }

  /** Pads with no-ops to a multiple of `alignment` bytes. */
  align(alignment: number): void {
    for (let missing = -this.offset & (alignment - 1); missing > 0; missing -= NOPS.length) {
      this.log?.push({ offset: this.offset, directive: "nop" });
      this.code.bytes(NOPS[Math.min(missing, NOPS.length) - 1]);
    }
  }

  /** Four bytes of data. */
  data(value: number): void {
    this.log?.push({ offset: this.offset, directive: "data" });
    this.code.word(value);
  }

  /** Four bytes of data that hold the distance to a label from the offset `from`. */
  dataDistance(label: Label, from: number): void {
    this.fixups.push(this.code.length, label, -from);
    this.data(0);
  }

  finish(): Uint8Array {
    const { fixups, code } = this;
    for (let i = 0; i < fixups.length; i += 3) code.patchWord(fixups[i], this.offsetOf(fixups[i + 1]) + fixups[i + 2]);
    return code.view();
  }

  /** A distance from the end of the instruction, which has `bytesAfter` more bytes after this field. */
  private relative(label: Label, displacement: number, bytesAfter: number): void {
    this.fixups.push(this.code.length, label, displacement - (this.offset + 4 + bytesAfter));
    this.code.word(0);
  }

  private branch(opcode: number, target: Label): void {
    this.code.byte(opcode);
    this.relative(target, 0, 0);
  }

  /** Emits the two-byte form if the target is bound and near. */
  private branchBack(opcode: number, target: Label): boolean {
    const distance = this.labels[target] - (this.offset + 2);
    if (this.labels[target] === UNBOUND || !fitsByte(distance)) return false;
    this.code.byte(opcode).byte(distance);
    return true;
  }

  /** The ModRM byte, the SIB byte and the displacement. */
  private address(field: number, { base, index, shift, displacement, label }: Address, immediateBytes: number): void {
    if (label !== NO_LABEL) {
      this.code.byte((field << 3) | RBP);
      this.relative(label, displacement, immediateBytes);
      return;
    }
    // With mode 0, the number of rbp means "no base", and as an index that of rsp means "none".
    const hasBase = base !== NO_REGISTER;
    const mode = !hasBase || (displacement === 0 && (base & 7) !== RBP) ? 0 : fitsByte(displacement) ? 1 : 2;
    if (hasBase && index === NO_REGISTER && (base & 7) !== RSP) {
      this.code.byte((mode << 6) | (field << 3) | (base & 7));
    } else {
      if (index === RSP) throw new Error("rsp cannot be an index");
      this.code.byte((mode << 6) | (field << 3) | RSP);
      this.code.byte((shift << 6) | ((index === NO_REGISTER ? RSP : index & 7) << 3) | (hasBase ? base & 7 : RBP));
    }
    if (mode === 1) this.code.byte(displacement);
    else if (mode === 2 || !hasBase) this.code.word(displacement);
  }
}

function needsByteRex({ operands }: Form, first: Place, second: Place): boolean {
  const needs = (index: number, place: Place): boolean =>
    typeof place === "number" && place >= RSP && operands[index].bits === 8;
  return needs(0, first) || needs(1, second);
}
