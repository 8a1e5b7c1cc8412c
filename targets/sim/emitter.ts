/** Collects the steps of one routine, and resolves its jumps. */

import { Counts, DISCARD, Field, type Opcode, STEP_WORDS, ZERO } from "./machine-code.ts";

export interface StepFields {
  readonly to?: number;
  readonly a?: number;
  readonly b?: number;
  readonly immediate?: number;
  readonly extra?: number;
  readonly latency?: number;
  readonly isFolded?: boolean;
}

export class Emitter {
  readonly words: number[] = [];
  readonly counts: number[] = [];
  /** By label, its step. */
  private readonly labels: number[] = [];
  /** Steps whose immediate is still a label. */
  private readonly jumps: number[] = [];
  private hasIssued = false;

  get nextStep(): number {
    return this.counts.length;
  }

  /** An instruction takes one cycle to issue: at its first folded operation, or else at the step that counts it. */
  emit(opcode: Opcode, counts: number, fields: StepFields = {}): void {
    const { to = DISCARD, a = ZERO, b = ZERO, immediate = 0, extra = 0, latency = 1, isFolded = false } = fields;
    const isCounted = (counts & Counts.instruction) !== 0;
    this.words.push(opcode, to, a, b, immediate, extra, (isCounted || isFolded) && !this.hasIssued ? 1 : 0, latency);
    this.counts.push(counts);
    this.hasIssued = !isCounted && (this.hasIssued || isFolded);
  }

  newLabel(): number {
    return this.labels.push(-1) - 1;
  }

  bind(label: number): void {
    this.labels[label] = this.nextStep;
  }

  emitJump(opcode: Opcode, counts: number, label: number, condition = ZERO): void {
    this.jumps.push(this.nextStep);
    this.emit(opcode, counts, { a: condition, immediate: label });
  }

  resolveJumps(): void {
    for (const step of this.jumps) {
      const at = step * STEP_WORDS + Field.immediate;
      this.words[at] = this.labels[this.words[at]] - step;
    }
  }
}
