/** The numbers at which integer arithmetic and double arithmetic differ. */

export const SMALL_NUMBERS = [0, 1, 1, 2, 2, 3, 4, 5, 7, 8, 10, 16, 31, 32, 33, 100, 255, 1000, -1, -2, -7];

const MAX_INT = 2 ** 31 - 1;

export const EDGE_NUMBERS = [
  ...[0, -0, -0, -1, 0.5, -0.5, 2.5, 0.1, 1e-300, Number.NaN, Infinity, -Infinity],
  ...[46341, 65536, -65536, 2 ** 29, 2 ** 30, -(2 ** 30), MAX_INT - 2, MAX_INT, -MAX_INT, -MAX_INT - 1],
  ...[2 ** 31, -MAX_INT - 2, 2 ** 32 - 1, 2 ** 32, 2 ** 32 + 1, 2 ** 51 + 0.5, 2 ** 53 - 1, 2 ** 53, -(2 ** 53)],
  ...[2 ** 63, -(2 ** 63), 2 ** 64 + 4096],
];

/** Lists in generated programs have at least three elements, so none of these is an ordinary index. */
export const EDGE_INDICES = [-0, -1, 3, 4, 13, 0.5, Number.NaN, MAX_INT, -MAX_INT - 1, 2 ** 32, 2 ** 32 + 1];
