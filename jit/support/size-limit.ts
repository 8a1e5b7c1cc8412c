/** Thrown by a compilation whose method or code is too large. Unlike `BudgetExceeded`, no larger budget would help. */
export class SizeLimitExceeded extends Error {
  override readonly name = "SizeLimitExceeded";
}
