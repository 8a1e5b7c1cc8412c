/** Collects the steps of one routine, and resolves its jumps. */

import { Counts, DISCARD, Field, type Opcode, STEP_WORDS, ZERO } from "./machine-code.ts";

export interface StepFields {
  readonly to?: number;
  readonly a?: number;
  readonly b?: number;
  readonly immediate?: number;
  readonly extra?: number;
  readonly latency?: number;
}

export class Emitter {
  readonly words: number[] = [];
  readonly counts: number[] = [];
  /** By label, its step. */
  private readonly labels: number[] = [];
  /** Steps whose immediate is still a label. */
  private readonly jumps: number[] = [];

  get nextStep(): number {
    return this.counts.length;
  }

  /** Only a step that counts as an instruction takes a cycle to issue. */
  emit(opcode: Opcode, counts: number, fields: StepFields = {}): void {
    const { to = DISCARD, a = ZERO, b = ZERO, immediate = 0, extra = 0, latency = 1 } = fields;
    this.words.push(opcode, to, a, b, immediate, extra, counts & Counts.instruction ? 1 : 0, latency);
    this.counts.push(counts);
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
