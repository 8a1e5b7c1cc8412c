import { intArray } from "./int-array.ts";

/** A set of the integers below a count, cleared in constant time (Briggs and Torczon, 1993). */
export class SparseSet {
  /** In no particular order. */
  readonly members: number[] = [];
  private readonly indexOf: Int32Array;

  constructor(count: number) {
    this.indexOf = intArray(count);
  }

  get size(): number {
    return this.members.length;
  }

  has(member: number): boolean {
    const index = this.indexOf[member];
    return index < this.members.length && this.members[index] === member;
  }

  add(member: number): void {
    if (!this.has(member)) this.indexOf[member] = this.members.push(member) - 1;
  }

  delete(member: number): void {
    if (!this.has(member)) return;
    const last = this.members[this.members.length - 1];
    this.members[this.indexOf[member]] = last;
    this.indexOf[last] = this.indexOf[member];
    this.members.pop();
  }

  clear(): void {
    this.members.length = 0;
  }
}
