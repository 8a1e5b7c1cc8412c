/** Makes and finds the records that layout.ts describes. */

import { isCall, Opcode } from "../../vm/bytecode/opcodes.ts";
import { CASE_BUCKETS } from "../../vm/heap/layout.ts";
import { Special, Tag } from "../../vm/heap/values.ts";
import type { Position } from "../../vm/interpreter/call-stack.ts";
import type { Vm } from "../../vm/vm.ts";
import {
  CacheField,
  CaseField,
  CheckField,
  EXPECTED_CALLEE,
  HASH_MULTIPLIER,
  HASH_SHIFT,
  NO_HEADER,
  RangeField,
  SiteField,
  TOLERANCE,
  UnitField,
} from "./layout.ts";
import type { BaselineUnit } from "./unit.ts";

const CHUNK_BYTES = 8192;
/** Leaves most of the pinned space to the program. Past this, nothing more is compiled or cached. */
const MAX_BYTES = 32 * 1024 * 1024;

function hasTolerance(opcode: Opcode): boolean {
  return opcode >= Opcode.add && opcode <= Opcode.greater_equal;
}

export class Records {
  private readonly units: BaselineUnit[] = [];
  private next = 0;
  private chunkEnd = 0;
  private bytes = 0;

  constructor(private readonly vm: Vm) {}

  get hasRoom(): boolean {
    return this.bytes < MAX_BYTES;
  }

  get unitCount(): number {
    return this.units.length;
  }

  unitOf(site: number): BaselineUnit {
    const { words } = this.vm.memory;
    return this.units[words[(words[(site + SiteField.unit) >> 2] + UnitField.index) >> 2]];
  }

  positionOf(site: number): Position {
    return { method: this.unitOf(site).method, pc: this.vm.memory.word(site + SiteField.pc) };
  }

  addUnit(unit: BaselineUnit, parameters: number): void {
    const { memory } = this.vm;
    unit.address = this.take(UnitField.size);
    unit.sites = new Int32Array(unit.length);
    unit.counters = new Int32Array(unit.length);
    unit.loopChecks = new Int32Array(unit.length);
    memory.setWord(unit.address + UnitField.index, this.units.push(unit) - 1);
    memory.setWord(unit.address + UnitField.parameters, parameters);
    memory.setWord(unit.address + UnitField.frameBytes, unit.frameBytes);
    memory.setWord(unit.address + UnitField.slotBytes, 8 * unit.method.frameSlots);
  }

  /** The site starts empty, so the instruction's first run is a miss. */
  addSite(unit: BaselineUnit, pc: number, operands: number, top: number, unwritten: number): number {
    const opcode: Opcode = unit.method.opcodes[pc];
    const isLarge = opcode === Opcode.equal || opcode === Opcode.not_equal || isCall(opcode);
    const site = this.take(isLarge ? RangeField.size : SiteField.size);
    const { words, doubles } = this.vm.memory;
    if (hasTolerance(opcode)) doubles[(site + TOLERANCE) >> 3] = NaN;
    else words[(site + CacheField.header) >> 2] = NO_HEADER;
    words[(site + SiteField.unit) >> 2] = unit.address;
    words[(site + SiteField.pc) >> 2] = pc;
    words[(site + SiteField.operands) >> 2] = operands;
    words[(site + SiteField.top) >> 2] = top;
    words[(site + SiteField.unwritten) >> 2] = unwritten;
    return site;
  }

  expectNative(site: number, index: number): void {
    this.vm.memory.setBox(site + EXPECTED_CALLEE, Tag.special, Special.undefined);
    this.vm.memory.setWord(site + SiteField.native, index + 1);
  }

  addCheck(unit: BaselineUnit, pc: number, top: number, entry: number): number {
    const { memory } = this.vm;
    const site = this.addSite(unit, pc, top, top, 0);
    memory.setWord(site + SiteField.entry, entry);
    memory.setNumber(site + CheckField.countdown, 0);
    return site;
  }

  /** Makes a hotness check pass this many times. The arrivals that the profile has not had yet still count. */
  restart(site: number, period: number): void {
    const { memory } = this.vm;
    const arrivals = this.takeArrivals(site);
    memory.setWord(site + CheckField.countdown, period);
    memory.setWord(site + CheckField.period, period);
    memory.setWord(site + CheckField.lastCountdown, period + arrivals);
  }

  hasArrivals(site: number): boolean {
    const { words } = this.vm.memory;
    return words[(site + CheckField.countdown) >> 2] !== words[(site + CheckField.lastCountdown) >> 2];
  }

  /** How often a hotness check was reached since this was last asked. */
  takeArrivals(site: number): number {
    const { words } = this.vm.memory;
    const countdown = words[(site + CheckField.countdown) >> 2];
    const arrivals = (words[(site + CheckField.lastCountdown) >> 2] - countdown) >>> 0;
    words[(site + CheckField.lastCountdown) >> 2] = countdown;
    return arrivals;
  }

  addCounters(): number {
    return this.take(16);
  }

  /** Reads a counter, and clears it. */
  takeCount(address: number): number {
    const { words } = this.vm.memory;
    const count = words[address >> 2] >>> 0;
    words[address >> 2] = 0;
    return count;
  }

  hasCase(site: number, key: number): boolean {
    const { words } = this.vm.memory;
    let at = words[this.bucketOf(site, key) >> 2];
    while (at !== 0 && (words[(at + CaseField.site) >> 2] !== site || words[(at + CaseField.key) >> 2] !== key)) {
      at = words[(at + CaseField.next) >> 2];
    }
    return at !== 0;
  }

  addCase(site: number, key: number, offset: number, holder: number, newHeader: number): number {
    const record = this.take(CaseField.size);
    const { memory } = this.vm;
    const bucket = this.bucketOf(site, key);
    memory.setWord(record + CaseField.site, site);
    memory.setWord(record + CaseField.key, key);
    memory.setWord(record + CaseField.offset, offset);
    memory.setWord(record + CaseField.holder, holder);
    memory.setWord(record + CaseField.newHeader, newHeader);
    memory.setWord(record + CaseField.next, memory.word(bucket));
    memory.setWord(bucket, record);
    return record;
  }

  private bucketOf(site: number, key: number): number {
    return CASE_BUCKETS + 4 * (Math.imul(site ^ key, HASH_MULTIPLIER) >>> HASH_SHIFT);
  }

  /** Pinned memory starts as zeros. */
  private take(bytes: number): number {
    if (this.next + bytes > this.chunkEnd) {
      this.next = this.vm.heap.pin(CHUNK_BYTES);
      this.chunkEnd = this.next + CHUNK_BYTES;
      this.bytes += CHUNK_BYTES;
    }
    this.next += bytes;
    return this.next - bytes;
  }
}
