/** Views of linear memory that follow it when it grows. */

export interface MemoryViews {
  readonly words: Int32Array;
  readonly bytes: DataView;
}

export class LinearMemory {
  private current: MemoryViews = { words: new Int32Array(0), bytes: new DataView(new ArrayBuffer(0)) };

  constructor(private readonly memory: WebAssembly.Memory) {}

  /** Good until the host next runs. Growth detaches the old views, which leaves them empty. */
  get views(): MemoryViews {
    if (this.current.words.length === 0) {
      const { buffer } = this.memory;
      this.current = { words: new Int32Array(buffer), bytes: new DataView(buffer) };
    }
    return this.current;
  }

  word(address: number): number {
    return this.views.words[address >>> 2];
  }

  setWord(address: number, value: number): void {
    this.views.words[address >>> 2] = value;
  }

  /** Copies the 64 bits at `address` into a cell of `file`. */
  load(address: number, file: Int32Array, cell: number): void {
    const { words } = this.views;
    file[2 * cell] = words[address >>> 2];
    file[2 * cell + 1] = words[(address >>> 2) + 1];
  }

  store(address: number, file: Int32Array, cell: number): void {
    const { words } = this.views;
    words[address >>> 2] = file[2 * cell];
    words[(address >>> 2) + 1] = file[2 * cell + 1];
  }
}
