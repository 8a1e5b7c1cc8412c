/**
 * Shapes say where an instance's fields are and which methods it has (the maps of Chambers, Ungar and Lee, "An
 * Efficient Implementation of SELF", 1989).
 *
 * A shape belongs to a class layout rather than to a class, so a class declaration that runs many times makes its
 * shapes once. Fields fill the instance's own slots in the order of their creation. When one more comes than fits,
 * the last slot gives way to a storage, which holds that slot's field and all later ones.
 */

import { isJump, Opcode, opcodeInfo } from "../bytecode/opcodes.ts";
import { MAX_HEADER_SLOTS, makeHeader } from "../heap/object-layout.ts";
import { Tag } from "../heap/values.ts";
import { InstanceSize } from "./instance-size.ts";

/** The slots of the storage that an instance gets when it outgrows its own. */
export const FIRST_STORAGE_CAPACITY = 6;

/** An index into `Program.names`. */
export type NameId = number;

/** What a layout knows of a `Method`, whose profile in turn refers to shapes. */
export interface ClassMethod {
  readonly id: number;
  readonly name: string;
  readonly nameId: NameId;
  readonly opcodes: Uint8Array;
  /** The first operand of each instruction. */
  readonly a: Int32Array;
  /** The depth of the operand stack before each instruction. */
  readonly stackDepths: Int32Array;
}

/** Whether the `set_field` at `pc`, which no branch precedes, writes to the method's own receiver. */
function assignsToReceiver({ opcodes, a, stackDepths }: ClassMethod, pc: number): boolean {
  const depthWithTarget = stackDepths[pc] - 1;
  for (let before = pc - 1; before >= 0; before--) {
    if (stackDepths[before + 1] !== depthWithTarget || opcodeInfo(opcodes[before]).pushes === 0) continue;
    return opcodes[before] === Opcode.get_local && a[before] === 0;
  }
  return false;
}

/** What all classes with the same name and the same code for their methods have in common. Classes never change. */
export class ClassLayout {
  readonly header: number;
  readonly methodIndex: ReadonlyMap<NameId, number>;
  /** The index of `init`, or -1. */
  readonly initializer: number;
  /** What its initializer and those above it assign. */
  readonly expectedFields: ReadonlySet<NameId>;
  /** The part of those that is assigned to `this` before any branch. */
  readonly certainFields: ReadonlySet<NameId>;
  readonly size: InstanceSize;
  /** The shape of new instances. It is replaced when another capacity suits them better. */
  root: Shape;
  /** By capacity, the shapes that have been `root`. */
  readonly roots = new Map<number, Shape>();

  constructor(
    id: number,
    readonly name: string,
    /** In the order of a class's slots. */
    readonly methods: readonly ClassMethod[],
    parent: ClassLayout | undefined,
    /** The word that holds the header of `root`, for compiled code. */
    readonly rootAddress: number,
    makeRoot: (layout: ClassLayout) => Shape,
  ) {
    this.header = makeHeader(Tag.class, 0, id);
    this.methodIndex = new Map(methods.map((method, index) => [method.nameId, index]));
    this.initializer = methods.findIndex((method) => method.name === "init");

    const init: ClassMethod | undefined = methods[this.initializer];
    const isInherited = init !== undefined && init === parent?.methods[parent.initializer];
    const expected = new Set(parent?.expectedFields);
    const certain = new Set(isInherited ? parent?.certainFields : undefined);
    let hasBranched = false;
    for (let pc = 0; init !== undefined && pc < init.opcodes.length; pc++) {
      const opcode: Opcode = init.opcodes[pc];
      hasBranched ||= isJump(opcode);
      if (opcode === Opcode.set_field) {
        expected.add(init.a[pc]);
        if (!hasBranched && assignsToReceiver(init, pc)) certain.add(init.a[pc]);
      } else if (opcode === Opcode.invoke_super && init.a[pc] === init.nameId && !hasBranched) {
        for (const field of parent?.certainFields ?? []) certain.add(field);
      }
    }
    this.expectedFields = expected;
    this.certainFields = certain;
    this.size = new InstanceSize(certain.size);
    this.root = makeRoot(this);
  }

  /** The slot in a class of a method that exists. */
  slotOf(name: NameId): number {
    return this.methodIndex.get(name) as number;
  }
}

export class Shape {
  readonly header: number;
  /** The slots of an instance. */
  readonly capacity: number;
  readonly fieldCount: number;
  readonly transitions = new Map<NameId, Shape>();
  /** Shared along a chain of transitions, so it may also have fields that came later. */
  private readonly fields: Map<NameId, number>;

  constructor(
    id: number,
    readonly layout: ClassLayout,
    capacity: number,
    parent?: Shape,
    added?: NameId,
  ) {
    this.capacity = Math.max(1, Math.min(capacity, MAX_HEADER_SLOTS));
    this.header = makeHeader(Tag.instance, this.capacity, id);
    this.fieldCount = parent === undefined ? 0 : parent.fieldCount + 1;
    if (parent === undefined || added === undefined) {
      this.fields = new Map();
    } else {
      const { fields, fieldCount } = parent;
      this.fields = fields.size === fieldCount ? fields : new Map([...fields].slice(0, fieldCount));
      this.fields.set(added, fieldCount);
    }
  }

  /** The field's number, or -1. */
  fieldIndex(name: NameId): number {
    const index = this.fields.get(name);
    return index !== undefined && index < this.fieldCount ? index : -1;
  }

  /** In the order of their numbers. */
  fieldNames(): NameId[] {
    return [...this.fields.keys()].slice(0, this.fieldCount);
  }

  /** How many fields are in the instance itself. Field `inlineCount + i` is element `i` of the storage. */
  get inlineCount(): number {
    return this.fieldCount > this.capacity ? this.capacity - 1 : this.fieldCount;
  }
}
