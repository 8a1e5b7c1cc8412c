/** `done` runs from 0 to 1. */
export type Reporter = (done: number, doing: string) => void;

/** A reporter for the part of the work that starts at `from` and is `share` of the whole. */
export function partOf(report: Reporter, from: number, share: number): Reporter {
  return (done, doing) => report(Math.min(1, from + done * share), doing);
}
