/**
 * Reads a module, and sorts its functions into those that can be lifted and those that use an unsupported feature. The
 * host engine is the validator, so code that takes a `GuestModule` may trust its indices and types.
 */

import { ops } from "../../jit/ir/ops.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import { opcodes } from "../../jit/support/wasm/codes.ts";
import { groupBy } from "../aggregate.ts";
import { ByteReader } from "./byte-reader.ts";
import { type Feature, type FeatureUse, UnsupportedFeature } from "./features.ts";
import { InstructionCursor, isMemoryAccess, memoryIndexCount } from "./instructions.ts";
import { Outline, type Section, type Signature } from "./outline.ts";
import { validateModule } from "./validation.ts";

export { isBinaryModule, SectionId, type Signature } from "./outline.ts";

export interface LocalGroup {
  readonly count: number;
  readonly type: ValueType;
}

/** A function that the module defines. */
export interface DefinedFunction {
  /** In the index space that the imported functions open. */
  readonly index: number;
  /** Unique within the module. */
  readonly name: string;
  /** Its entry in the code section, without the size: the declarations of its locals, then its instructions. */
  readonly body: Uint8Array;
}

/** One that can be lifted. */
export interface GuestFunction extends DefinedFunction {
  readonly signature: Signature;
  readonly locals: readonly LocalGroup[];
  /** The offsets of its first instruction and past its last. */
  readonly start: number;
  readonly end: number;
}

/** One that cannot, with the first unsupported feature that it uses. */
export interface UnsupportedFunction extends DefinedFunction, FeatureUse {}

export interface GuestModule {
  /** What messages call the module. */
  readonly file: string;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly sections: readonly Section[];
  readonly types: readonly Signature[];
  /** These three are by index, imports included. */
  readonly signatures: readonly Signature[];
  readonly globals: readonly ValueType[];
  readonly tables: readonly ValueType[];
  readonly functions: readonly GuestFunction[];
  readonly unsupported: readonly UnsupportedFunction[];
  /** Both kinds of function, in the order of the code section. */
  readonly defined: readonly (GuestFunction | UnsupportedFunction)[];
}

export function isSupported(fn: GuestFunction | UnsupportedFunction): fn is GuestFunction {
  return "signature" in fn;
}

export function instructionsOf(module: GuestModule, fn: GuestFunction): InstructionCursor {
  return new InstructionCursor(new ByteReader(module.file, module.bytes, fn.start, fn.end));
}

/** For a user that needs the whole module. Throws a `CompileError` that names the fault or the unsupported feature. */
export function readModule(source: Uint8Array, file: string): GuestModule {
  const { module, uses } = read(source, file);
  if (uses.length > 0) throw new UnsupportedFeature(file, uses[0]);
  validateModule(file, module.bytes, uses);
  return module;
}

/** Takes any module that the engine finds valid. */
export function readModuleByFunction(source: Uint8Array, file: string): GuestModule {
  const { module, uses } = read(source, file);
  validateModule(file, module.bytes, uses);
  return module;
}

/** Such as "1 of 23 functions uses an unsupported feature (SIMD) and is left out". Undefined if none does. */
export function describeUnsupported({ unsupported, defined }: GuestModule, fate: string): string | undefined {
  if (unsupported.length === 0) return undefined;
  const groups = groupBy(unsupported, ({ feature }) => feature).sort((a, b) => b.length - a.length);
  const counts = groups.map((group) => `${group[0].feature}: ${group.length}`).join(", ");
  const features =
    groups.length === 1 ? `an unsupported feature (${unsupported[0].feature})` : `unsupported features (${counts})`;
  const [uses, is] = unsupported.length === 1 ? ["uses", "is"] : ["use", "are"];
  const share = `${unsupported.length} of ${defined.length} ${defined.length === 1 ? "function" : "functions"}`;
  return `${share} ${uses} ${features} and ${is} ${fate}`;
}

function read(source: Uint8Array, file: string): { module: GuestModule; uses: FeatureUse[] } {
  const bytes = new Uint8Array(source);
  const outline = new Outline(file, bytes);
  const { sections, types, signatures, globals, tables } = outline;
  const taken = new Set<string>();
  const defined = outline.bodies.map((reader, position) => {
    const index = outline.importedFunctions + position;
    let name = outline.debugNames.get(index) || outline.exportNames.get(index) || `func${index}`;
    while (taken.has(name)) name += `.${index}`;
    taken.add(name);
    return readFunction(outline, reader, index, name);
  });
  const functions = defined.filter(isSupported);
  const unsupported = defined.filter((fn): fn is UnsupportedFunction => !isSupported(fn));
  const module = { file, bytes, sections, types, signatures, globals, tables, functions, unsupported, defined };
  return { module, uses: [...outline.uses, ...unsupported] };
}

function readFunction(
  outline: Outline,
  reader: ByteReader,
  index: number,
  name: string,
): GuestModule["defined"][number] {
  const body = reader.bytes.subarray(reader.offset, reader.end);
  const signature = outline.signatures[index];
  try {
    const feature = outline.unsupportedTypes.get(signature);
    if (feature !== undefined) throw reader.unsupported(feature);
    const locals = reader.vector(() => ({ count: reader.unsigned(), type: reader.valueType() }));
    const fn = { index, name, body, signature, locals, start: reader.offset, end: reader.end };
    checkInstructions(outline, reader);
    return fn;
  } catch (error) {
    if (!(error instanceof UnsupportedFeature)) throw error;
    return { index, name, body, ...error.use };
  }
}

function checkInstructions(outline: Outline, reader: ByteReader): void {
  const cursor = new InstructionCursor(reader);
  const allDeclarationsSupported = outline.uses.length === 0;
  while (!reader.atEnd) {
    // The cursor could not read such an instruction's 64-bit offset.
    if (outline.hasMemory64 && isMemoryAccess(reader.peek())) throw reader.unsupported("memory64");
    cursor.next();
    const feature = allDeclarationsSupported ? undefined : featureOfOperand(outline, cursor);
    if (feature !== undefined) throw reader.unsupported(feature);
  }
}

/** An ordinary instruction needs a feature if a declaration that it refers to does, as a call that returns a vector. */
function featureOfOperand(outline: Outline, cursor: InstructionCursor): Feature | undefined {
  const { types, signatures, unsupportedTypes, unsupportedGlobals, unsupportedTables } = outline;
  const { code, op, imm, aux } = cursor;
  if (code === opcodes.call) return unsupportedTypes.get(signatures[imm]);
  if (code === opcodes.call_indirect) return unsupportedTypes.get(types[imm]) ?? unsupportedTables.get(aux);
  if (code === opcodes.block || code === opcodes.loop || code === opcodes.if) return unsupportedTypes.get(types[imm]);
  if (code in opcodes && code !== opcodes.return_call_indirect) return undefined;
  if (op === ops.global_get || op === ops.global_set) return unsupportedGlobals.get(imm);
  if (op === ops.table_copy) return unsupportedTables.get(imm) ?? unsupportedTables.get(aux);
  if (op === ops.table_init) return unsupportedTables.get(aux);
  if (op.immediates[0] === "table") return unsupportedTables.get(imm);
  return outline.hasMemory64 && memoryIndexCount(op) > 0 ? "memory64" : undefined;
}
