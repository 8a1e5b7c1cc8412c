/** Tells apart things of one name: `f`, then `f#2`, and so on. */
export class UniqueNames {
  private readonly counts = new Map<string, number>();

  claim(wanted: string): string {
    let name = wanted;
    let count = this.counts.get(wanted) ?? 1;
    while (this.counts.has(name)) name = `${wanted}#${++count}`;
    this.counts.set(name, 1).set(wanted, count);
    return name;
  }
}
