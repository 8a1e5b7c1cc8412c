/** A CodeMirror editor for Lox or for TypeScript. main.css has its colors. */

import { defaultKeymap, history, historyKeymap, indentWithTab } from "@codemirror/commands";
import { javascript } from "@codemirror/lang-javascript";
import { bracketMatching, indentOnInput, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { clike } from "@codemirror/legacy-modes/mode/clike";
import { searchKeymap } from "@codemirror/search";
import { Compartment, type Extension } from "@codemirror/state";
import { Decoration, EditorView, highlightActiveLineGutter, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { element } from "../../pages/dom.ts";

const words = (text: string): Record<string, boolean> =>
  Object.fromEntries(text.split(" ").map((word) => [word, true]));

const LANGUAGES = {
  lox: StreamLanguage.define(
    clike({
      name: "lox",
      keywords: words("and class else for fun if or print return super this var while"),
      blockKeywords: words("class else for fun if while"),
      atoms: words("true false nil"),
      multiLineStrings: true,
    }),
  ),
  typescript: javascript({ typescript: true }),
} satisfies Record<string, Extension>;

const MARKED_LINE = Decoration.line({ class: "marked-line" });

export interface EditorEvents {
  /** The user has changed the text. */
  onEdit(): void;
  onClickLine?(line: number): void;
}

export class Editor {
  readonly root = element("div", "editor");
  private readonly view: EditorView;
  private readonly marks = new Compartment();
  private isSetting = false;

  constructor(label: string, language: keyof typeof LANGUAGES, events: EditorEvents) {
    const listener = EditorView.updateListener.of(({ docChanged, transactions, state }) => {
      if (docChanged && !this.isSetting) events.onEdit();
      if (!transactions.some((transaction) => transaction.isUserEvent("select.pointer"))) return;
      // The listener may mark lines, which CodeMirror does not allow during an update.
      queueMicrotask(() => events.onClickLine?.(state.doc.lineAt(state.selection.main.head).number));
    });
    const extensions = [
      LANGUAGES[language],
      lineNumbers(),
      highlightActiveLineGutter(),
      history(),
      indentOnInput(),
      bracketMatching(),
      syntaxHighlighting(classHighlighter),
      // The page takes Mod-Enter for running.
      keymap.of([
        ...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"),
        ...historyKeymap,
        ...searchKeymap,
        indentWithTab,
      ]),
      EditorView.contentAttributes.of({ "aria-label": label }),
      this.marks.of([]),
      listener,
    ];
    this.view = new EditorView({ parent: this.root, extensions });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Undo brings the earlier text back. */
  set text(text: string) {
    const { view } = this;
    this.isSetting = true;
    this.markLines([]);
    view.dispatch({
      changes: { from: 0, to: view.state.doc.length, insert: text },
      selection: { anchor: 0 },
      scrollIntoView: true,
    });
    this.isSetting = false;
  }

  markLines(lines: readonly number[]): void {
    const { doc } = this.view.state;
    const starts = lines.filter((line) => line >= 1 && line <= doc.lines).map((line) => doc.line(line).from);
    const ranges = starts.map((from) => MARKED_LINE.range(from));
    const marks = Decoration.set(ranges, true);
    // The marks stand for the text that was compiled, so they are shown only until it changes.
    const decorations = EditorView.decorations.of(({ state }) => (state.doc === doc ? marks : Decoration.none));
    const scrolling = starts.slice(0, 1).map((from) => EditorView.scrollIntoView(from));
    this.view.dispatch({ effects: [this.marks.reconfigure(decorations), ...scrolling] });
  }
}
