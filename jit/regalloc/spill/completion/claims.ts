/** The masks of one register class during one instruction. */
export class Claims {
  readonly index: number;
  /** Those that this block may use. */
  all: number;
  readonly callerSaved: number;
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

  constructor(index: number, all: number, callerSaved: number) {
    this.index = index;
    this.all = all;
    this.callerSaved = callerSaved;
  }
}
