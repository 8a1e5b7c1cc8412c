/**
 * The types of IR values: WebAssembly's, and two that the collector must know about. A `tagged` value is a 64-bit word
 * that may refer to the heap, and a `pointer` is the 32-bit address of a heap object.
 */
export type ValueType = "i32" | "i64" | "f32" | "f64" | "funcref" | "externref" | "tagged" | "pointer";

/** Columns and terms hold a type as its index in this list. The references come last. */
export const VALUE_TYPES: readonly ValueType[] = [
  "i32",
  "i64",
  "f32",
  "f64",
  "funcref",
  "externref",
  "tagged",
  "pointer",
];

export type NodeType = ValueType | "void";

/** The index in `VALUE_TYPES`; -1 for `void`. */
export function typeIndexOf(type: NodeType): number {
  return VALUE_TYPES.indexOf(type as ValueType);
}

/** Whether a collection may change the value, so that stack maps must list it. */
export function isReference(type: NodeType): boolean {
  return type === "tagged" || type === "pointer";
}

/**
 * The WebAssembly type that holds the value. Operations see only this: one that takes or gives an `i64` may take or
 * give a `tagged`, and likewise `i32` and `pointer`.
 */
export function storageOf(type: NodeType): Exclude<NodeType, "tagged" | "pointer"> {
  if (type === "tagged") return "i64";
  return type === "pointer" ? "i32" : type;
}
