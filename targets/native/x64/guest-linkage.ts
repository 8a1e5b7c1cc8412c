/** How a WebAssembly module's code calls, and reaches its globals and tables. lab/native/ serves its requests. */

import { type OpName, ops } from "../../../jit/ir/ops.ts";
import type { LocatedInstruction } from "../reader.ts";
import { OPERAND_SHIFT, Request } from "../requests.ts";
import type { Assembler } from "./assembler.ts";
import { forms } from "./forms.ts";
import { WORD_BYTES } from "./frame.ts";
import { type Linkage, type Role, receive, send } from "./function.ts";
import { MEMORY_BASE, SCRATCH } from "./machine.ts";
import { Address, Condition, dataAt, type Label, RAX, RDI, RDX, RSI } from "./operands.ts";
import { SUSPEND_CELL, type Writer } from "./writer.ts";

/** Engines allow no function more parameters or results. */
const MAX_VALUES = 1000;

/**
 * An entry of a table: the address of the code, the id of its signature, and the reference's handle. A reference in a
 * register is such a handle, a 32-bit number that the host gives out. Null is 0, and function `i` of the module `i + 1`.
 */
export const TableEntry = { code: 0, signature: 8, handle: 12, shift: 4 } as const;

/** The data of a module's code space, by offset. */
export class GuestData {
  static readonly memmove = SUSPEND_CELL - WORD_BYTES;
  static readonly memset = GuestData.memmove - WORD_BYTES;

  constructor(
    private readonly globalCount: number,
    private readonly tableCount: number,
  ) {}

  /** For arguments and results without a register, and for the operands of what is left to the host. */
  static cell(index: number): number {
    return GuestData.memset - WORD_BYTES * (MAX_VALUES - index);
  }

  global(index: number): number {
    return GuestData.cell(0) - WORD_BYTES * (index + 1);
  }

  /** Holds the address of the table's entries. */
  tableStart(index: number): number {
    return this.global(this.globalCount + 2 * index);
  }

  tableLength(index: number): number {
    return this.tableStart(index) - WORD_BYTES;
  }

  get bytes(): number {
    return -this.tableLength(this.tableCount);
  }
}

/** An instruction that the host runs. Its inputs and its result are in the cells. */
export interface HostOperation {
  readonly name: OpName;
  readonly imm: number;
  readonly aux: number;
}

export interface GuestContext {
  readonly data: GuestData;
  readonly importedFunctions: number;
  /** The label of the first function that the module defines. Those of the others follow. */
  readonly firstFunction: Label;
  /** By type index. Equal types have the same id, which is not 0. */
  readonly signatureIds: readonly number[];
}

/** One serves all functions of a module. */
export class GuestLinkage implements Linkage {
  /** By the operand of their requests. */
  readonly operations: HostOperation[] = [];

  constructor(private readonly context: GuestContext) {}

  cell(_role: Role, index: number): Address {
    return dataAt(GuestData.cell(index));
  }

  write(w: Writer, instruction: LocatedInstruction): void {
    const { out } = w;
    const { data, importedFunctions, firstFunction, signatureIds } = this.context;
    const { op, inputs, outputs, imm, aux } = instruction;
    switch (op.name) {
      case "call":
        send(w, this, "arguments", inputs);
        if (imm < importedFunctions) w.request(Request.call, imm + 1);
        else out.call(firstFunction + imm - importedFunctions);
        receive(w, this, "results", outputs);
        break;
      case "call_indirect":
        send(w, this, "arguments", inputs.slice(0, -1));
        w.load(SCRATCH, inputs[inputs.length - 1]);
        this.findEntry(w, aux);
        out.arithmeticImmediate(forms.cmp, 0, new Address(SCRATCH, TableEntry.signature), signatureIds[imm]);
        out.jumpIf(Condition.ne, w.trap("signature"));
        out.emit(forms.call, new Address(SCRATCH, TableEntry.code));
        receive(w, this, "results", outputs);
        break;
      case "global_get":
        w.receive(outputs[0], dataAt(data.global(imm)));
        break;
      case "global_set":
        w.store(dataAt(data.global(imm)), inputs[0]);
        break;
      case "table_get":
        w.load(SCRATCH, inputs[0]);
        this.findEntry(w, imm);
        w.receive(outputs[0], new Address(SCRATCH, TableEntry.handle));
        break;
      case "table_size":
        w.receive(outputs[0], dataAt(data.tableLength(imm)));
        break;
      case "ref_func":
        out.moveImmediate(w.registerOf(outputs[0]), imm + 1);
        break;
      case "memory_copy":
      case "memory_fill":
        this.callMemoryFunction(w, instruction);
        break;
      default:
        if (op.opcode === undefined) throw new Error(`${w.fn.name} uses ${op.name}, which needs the JIT's runtime`);
        this.sendToCells(w, instruction);
        w.request(Request.operation, this.operations.push({ name: op.name, imm, aux }) - 1);
        if (outputs.length > 0) w.receive(outputs[0], this.cell("results", 0));
    }
  }

  /** Turns the index in the scratch register into the address of its entry. */
  private findEntry(w: Writer, table: number): void {
    const { out } = w;
    const { data } = this.context;
    out.emit(forms.cmp.toRegister[0], SCRATCH, dataAt(data.tableLength(table)));
    out.jumpIf(Condition.ae, w.trap("tableBounds"));
    out.emitImmediate(forms.shl.byImmediate[1], SCRATCH, TableEntry.shift);
    out.emit(forms.add.toRegister[1], SCRATCH, dataAt(data.tableStart(table)));
  }

  private sendToCells(w: Writer, { inputs }: LocatedInstruction): void {
    for (const [index, input] of inputs.entries()) w.store(this.cell("arguments", index), input);
  }

  /** Nothing may be written if any byte is out of bounds, so the highest one is read first. */
  private callMemoryFunction(w: Writer, instruction: LocatedInstruction): void {
    const { out } = w;
    const copies = instruction.op === ops.memory_copy;
    const registers = [RDI, RSI, RDX];
    // A machine with few registers has a convention of its own.
    if (instruction.inputs.some((input, index) => w.registerOf(input) !== registers[index])) {
      this.sendToCells(w, instruction);
      for (const [index, register] of registers.entries()) w.loadPlace(register, this.cell("arguments", index), 0);
    }
    const done = out.newLabel();
    out.emit(forms.load[0], RAX, RDI);
    if (copies) {
      out.emit(forms.cmp.toRegister[0], RAX, RSI);
      out.emit(forms.cmov[Condition.b][0], RAX, RSI);
      out.emit(forms.add.toRegister[1], RSI, MEMORY_BASE);
    }
    out.emit(forms.add.toRegister[1], RAX, RDX);
    out.jumpIf(Condition.e, done);
    out.emit(forms.movzx8, RAX, new Address(MEMORY_BASE, -1, RAX));
    out.emit(forms.add.toRegister[1], RDI, MEMORY_BASE);
    out.emit(forms.call, dataAt(copies ? GuestData.memmove : GuestData.memset));
    out.bind(done);
  }
}

/** The code of each table entry whose function is the host's. `call_indirect` leaves the entry in the scratch register. */
export function writeHostFunctionStub(out: Assembler): void {
  out.emit(forms.load[0], SCRATCH, new Address(SCRATCH, TableEntry.handle));
  out.emitImmediate(forms.shl.byImmediate[0], SCRATCH, OPERAND_SHIFT);
  out.emit(forms.jump, dataAt(SUSPEND_CELL));
}
