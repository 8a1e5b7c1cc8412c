/** What the program prints, and its errors. */

import { element } from "../../pages/dom.ts";

export class Output {
  readonly root = Object.assign(element("div", "code scrolls output"), { role: "log", tabIndex: 0 });
  /** Pieces wait here for the next frame, since a program can print much faster than a page can lay out. */
  private pending: { text: string; isError: boolean }[] = [];

  clear(): void {
    this.pending = [];
    this.root.replaceChildren();
  }

  add(text: string, isError: boolean): void {
    const last = this.pending.at(-1);
    if (last === undefined) requestAnimationFrame(() => this.flush());
    if (last?.isError === isError) last.text += text;
    else this.pending.push({ text, isError });
  }

  private flush(): void {
    const { root } = this;
    const isAtEnd = root.scrollTop + root.clientHeight >= root.scrollHeight - 1;
    for (const { text, isError } of this.pending.splice(0))
      root.append(element("span", isError ? "failure" : "", text));
    if (isAtEnd) root.scrollTop = root.scrollHeight;
  }
}
