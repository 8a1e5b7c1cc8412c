/** What instantiating a module needs beyond its code. The values hold only for a module that uses no later feature. */

export const EXTERNAL_KINDS = ["function", "table", "memory", "global", "tag"] as const;
export type ExternalKind = (typeof EXTERNAL_KINDS)[number];

/** A constant expression: the value of an imported global, or these bits. Those of a reference are its handle. */
export type Constant = { readonly global: number } | { readonly low: number; readonly high: number };

export interface Limits {
  readonly initial: number;
  readonly maximum: number | undefined;
}

export interface Segment<Contents> {
  /** Undefined unless the segment is active. */
  readonly place: { readonly index: number; readonly offset: Constant } | undefined;
  readonly contents: Contents;
}

export class Declarations {
  imports: {
    readonly module: string;
    readonly name: string;
    readonly kind: ExternalKind;
    readonly isMutable: boolean;
  }[] = [];
  exports: { readonly name: string; readonly kind: ExternalKind; readonly index: number }[] = [];
  /** These three leave out what is imported. */
  memories: Limits[] = [];
  tables: Limits[] = [];
  globals: { readonly isMutable: boolean; readonly value: Constant }[] = [];
  elements: Segment<readonly Constant[]>[] = [];
  data: Segment<Uint8Array>[] = [];
  start: number | undefined = undefined;
}

/** A null reference is 0. */
export function functionConstant(index: number): Constant {
  return { low: index + 1, high: 0 };
}
