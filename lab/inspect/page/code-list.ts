/** A listing of any length, whose values can be marked and whose text can be searched. */

import { type Child, element } from "../../pages/dom.ts";
import { formatCompact } from "../../pages/numbers.ts";
import { VirtualList } from "../../pages/virtual-list.ts";
import { isValue, markable, type Selection } from "./selection.ts";

export interface Row {
  readonly text: string;
  readonly gutter?: string;
  readonly comment?: string;
  readonly className?: string;
  /** Makes the whole row a thing to click. */
  readonly mark?: string;
  readonly executions?: number;
}

/** What can be clicked in the text. Blocks are renumbered on the way, so only the last stages can point at them. */
export type Tokens = "none" | "values" | "values and blocks";

const PATTERNS = { none: undefined, values: /(\bv\d+\b)/, "values and blocks": /(\b[vb]\d+\b)/ };
/** A phi at a large join has hundreds of inputs. Past this many in a row, they are plain text. */
const MAX_TOKENS = 60;
const COUNT_WIDTH = 7;
const TAB_WIDTH = 4;

function widthOf({ text, comment = "" }: Row): number {
  return text.length + comment.length + (text.includes("\t") ? (TAB_WIDTH - 1) * text.split("\t").length : 0);
}

export class CodeList {
  readonly list = new VirtualList((index) => this.render(index));
  readonly root = this.list.root;
  rows: readonly Row[] = [];
  /** The row that stepping has reached. */
  cursor: number | undefined;
  /** In lower case, what the search looks for. */
  query = "";
  /** The row of the search's current match. */
  match: number | undefined;
  private pattern: RegExp | undefined;
  private gutterWidth = 0;
  private mostExecutions = 0;

  constructor(private readonly selection: Selection) {
    selection.onChange((home) => {
      if (home !== this.root) this.revealMarked();
    });
  }

  show(rows: readonly Row[], tokens: Tokens): this {
    const most = (measure: (row: Row) => number): number => rows.reduce((max, row) => Math.max(max, measure(row)), 0);
    this.rows = rows;
    this.pattern = PATTERNS[tokens];
    this.match = undefined;
    this.gutterWidth = most(({ gutter = "" }) => gutter.length);
    this.mostExecutions = most(({ executions = 0 }) => executions);
    this.list.setSize(rows.length, most(widthOf) + this.gutterWidth + (this.mostExecutions > 0 ? COUNT_WIDTH : 0) + 5);
    return this;
  }

  showText(text: string): this {
    const rows = text.split("\n").map((line) => ({ text: line }));
    return this.show(rows, "none");
  }

  matchingRows(): number[] {
    if (this.query === "" || !this.list.isShown) return [];
    return [...this.rows.keys()].filter((index) => this.matches(this.rows[index]));
  }

  revealLabel(block: string): void {
    if (this.pattern !== PATTERNS["values and blocks"]) return;
    const index = this.rows.findIndex(({ text }) => text.startsWith(`${block}:`));
    if (index >= 0) this.list.reveal(index);
  }

  /** Scrolls to the first marked row, unless one is in view. */
  revealMarked(): void {
    const { picked, marks } = this.selection;
    if (picked === undefined) return;
    if (/^b\d+$/.test(picked)) {
      this.revealLabel(picked);
      return;
    }
    const values = this.pattern === undefined ? [] : [...marks].filter(isValue);
    const mention = values.length > 0 ? new RegExp(`\\b(${values.join("|")})\\b`) : undefined;
    const isMarked = ({ mark, text, comment = "" }: Row): boolean =>
      mark === undefined ? mention !== undefined && (mention.test(text) || mention.test(comment)) : marks.has(mark);
    if (this.rows.slice(...this.list.rowsInView).some(isMarked)) return;
    const index = this.rows.findIndex(isMarked);
    if (index >= 0) this.list.reveal(index);
  }

  private matches({ text, comment = "" }: Row): boolean {
    return this.query !== "" && `${text} ${comment}`.toLowerCase().includes(this.query);
  }

  private withTokens(text: string): Child[] {
    if (this.pattern === undefined) return [text];
    const parts = text.split(this.pattern);
    const rest = parts.splice(2 * MAX_TOKENS).join("");
    const token = (name: string): HTMLElement => markable(element("span", `token ${name[0]}`, name), name);
    return [...parts.map((part, index) => (index % 2 === 0 ? part : token(part))), rest];
  }

  private count(executions: number): HTMLElement {
    const count = element("span", "count", executions > 0 ? formatCompact(executions) : "");
    count.style.setProperty("--share", String(executions / this.mostExecutions));
    return count;
  }

  private render(index: number): HTMLElement {
    const row = this.rows[index];
    const { text, gutter = "", comment, className = "", mark, executions = 0 } = row;
    const line = element(
      "div",
      `line ${className}`,
      this.gutterWidth > 0 && element("span", "gutter", gutter.padStart(this.gutterWidth)),
      this.mostExecutions > 0 && this.count(executions),
      ...this.withTokens(text),
      comment && element("span", "comment", ...this.withTokens(comment)),
    );
    line.dataset.row = String(index);
    line.classList.toggle("cursor", index === this.cursor);
    line.classList.toggle("found", this.matches(row));
    line.classList.toggle("match", index === this.match);
    return this.selection.paint(mark === undefined ? line : markable(line, mark));
  }
}
