/** A wrong option. If it is a name that nothing answers to, the command line suggests the nearest of `known`. */
export class OptionError extends Error {
  override readonly name = "OptionError";
  readonly given: string | undefined;
  readonly known: readonly string[];

  constructor(message: string, { given, known = [] }: { given?: string; known?: readonly string[] } = {}) {
    super(message);
    this.given = given;
    this.known = known;
  }
}
