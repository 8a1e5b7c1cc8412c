/** Is shown each reference from outside the heap, by the address that holds it, and may change it. */
export interface RootVisitor {
  /** Any value. */
  tagged(address: number): void;
  /** The bare 32-bit address of an object, or 0. */
  pointer(address: number): void;
}

export type Roots = (visitor: RootVisitor) => void;
