/** V8 reserves about 10 GB of addresses for each WebAssembly memory, so that it needs no bounds checks. */

const V8_MESSAGE = /could not allocate memory|Cannot allocate Wasm memory/;

export const ADDRESS_SPACE_IS_SHORT =
  "There is not enough address space. Each WebAssembly memory reserves 10 GB of addresses, though it uses far less " +
  "memory: a run needs about 12 GB in all, and other commands a few times that. Raise the limit " +
  "(ulimit -v unlimited), or set NODE_OPTIONS=--disable-wasm-trap-handler, which is slower and needs Node.js 20.15.";

export function isAddressSpaceError(error: unknown): boolean {
  return error instanceof Error && (error.message === ADDRESS_SPACE_IS_SHORT || V8_MESSAGE.test(error.message));
}

export function reserveAddresses<Result>(reserve: () => Result): Result {
  try {
    return reserve();
  } catch (cause) {
    throw isAddressSpaceError(cause) ? new RangeError(ADDRESS_SPACE_IS_SHORT, { cause }) : cause;
  }
}
