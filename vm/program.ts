/** All that has been loaded into a runtime: methods, names, constants and globals. */

import { type BytecodeInstruction, type BytecodeModule, type Constant, constantKey } from "./bytecode/module.ts";
import { Opcode, opcodeInfo } from "./bytecode/opcodes.ts";
import { verifyModule } from "./bytecode/verifier.ts";
import { CompileError } from "./errors.ts";
import { Global } from "./globals.ts";
import type { Heap } from "./heap/heap.ts";
import { ARITIES, MAX_GLOBALS } from "./heap/layout.ts";
import type { Memory } from "./heap/memory.ts";
import { MAX_DETAILS } from "./heap/object-layout.ts";
import { Special, Tag } from "./heap/values.ts";
import { Method } from "./method.ts";
import type { NameId } from "./objects/shapes.ts";
import type { Strings } from "./objects/strings.ts";
import type { Tier } from "./tier.ts";

/** The parts of the VM that loading needs. */
interface ProgramHost {
  readonly memory: Memory;
  readonly heap: Heap;
  readonly strings: Strings;
  readonly tier: Tier | undefined;
}

export class Program {
  readonly methods: Method[] = [];
  readonly names: string[] = [];
  readonly globals: Global[] = [];
  private readonly nameIds = new Map<string, NameId>();
  private readonly globalsByName = new Map<string, Global>();
  private readonly constantAddresses = new Map<Constant | symbol, number>();

  constructor(private readonly vm: ProgramHost) {}

  /** Verifies and links the module, and gives its script. */
  load(module: BytecodeModule): Method {
    const verified = verifyModule(module);
    const firstId = this.methods.length;
    if (firstId + module.functions.length > MAX_DETAILS) throw tooMany("functions", MAX_DETAILS);
    const methods = module.functions.map((source, index) => {
      const method = new Method(firstId + index, this.nameId(source.name), module, index, verified[index]);
      for (let pc = 0; pc < source.code.length; pc++) {
        const instruction = source.code[pc];
        method.opcodes[pc] = instruction.opcode;
        method.a[pc] = this.resolveOperand(instruction, method, firstId);
        method.b[pc] = instruction.b;
      }
      return method;
    });
    for (const method of methods) {
      this.vm.memory.bytes[ARITIES + method.id] = method.arity;
      this.methods.push(method);
      this.vm.tier?.addMethod(method);
    }
    return methods[0];
  }

  nameId(name: string): NameId {
    let id = this.nameIds.get(name);
    if (id === undefined) {
      id = this.names.push(name) - 1;
      this.nameIds.set(name, id);
    }
    return id;
  }

  findGlobal(name: string): Global | undefined {
    return this.globalsByName.get(name);
  }

  global(name: string): Global {
    let global = this.globalsByName.get(name);
    if (global === undefined) {
      if (this.globals.length === MAX_GLOBALS) throw tooMany("globals", MAX_GLOBALS);
      global = new Global(this.globals.length, name);
      this.globals.push(global);
      this.globalsByName.set(name, global);
      this.vm.memory.setBox(global.address, Tag.special, Special.undefined);
    }
    return global;
  }

  private resolveOperand({ opcode, a }: BytecodeInstruction, method: Method, firstId: number): number {
    const { constants } = method.module;
    switch (opcode) {
      case Opcode.constant:
        return this.constantAddress(constants[a]);
      case Opcode.closure:
        return firstId + a;
      case Opcode.get_global:
        return this.global(constants[a] as string).index;
      case Opcode.set_global:
      case Opcode.define_global: {
        const global = this.global(constants[a] as string);
        this.vm.tier?.globalMayChange(global);
        global.pendingWriters++;
        global.writtenByFunctions ||= !method.isScript;
        return global.index;
      }
      default:
        return opcodeInfo(opcode).operands[0] === "name" ? this.nameId(constants[a] as string) : a;
    }
  }

  private constantAddress(constant: Constant): number {
    const key = constantKey(constant);
    let address = this.constantAddresses.get(key);
    if (address === undefined) {
      const { heap, memory, strings } = this.vm;
      address = heap.pin(8);
      if (typeof constant === "number") memory.setForeignNumber(address, constant);
      else memory.setBox(address, Tag.string, strings.intern(constant));
      this.constantAddresses.set(key, address);
    }
    return address;
  }
}

function tooMany(what: string, limit: number): CompileError {
  return new CompileError([{ text: `Error: A runtime holds at most ${limit} ${what}.` }]);
}
