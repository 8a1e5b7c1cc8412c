/** The masks of one register class during one instruction. */
export class Claims {
  /** Taken while the uses are read: by uses, early definitions and values that were moved aside. */
  read = 0;
  /** Those of `read` that lose their present contents before the instruction. */
  replaced = 0;
  /** Taken by late uses. */
  late = 0;
  defined = 0;
  clobbered = 0;
  /** Those that hold, once the moves are done, a value that must outlast the instruction. */
  lasting = 0;

  /** `all` has the registers that the block may use. */
  constructor(
    readonly index: number,
    public all: number,
    readonly callerSaved: number,
  ) {}
}
