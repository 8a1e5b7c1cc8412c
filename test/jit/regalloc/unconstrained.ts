/** Features for `randomInput`, without whatever restricts the choice of a register. */
export const UNCONSTRAINED = {
  calls: false,
  clobbers: false,
  fixed: false,
  tied: false,
  early: false,
  late: false,
};
