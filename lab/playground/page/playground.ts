/** Joins the editors, the controls and the views to the worker and to the link. */

import { InspectionView } from "../../inspect/page/view.ts";
import { button, element, fill, menu } from "../../pages/dom.ts";
import { Pane } from "../../pages/pane.ts";
import { growToHalf, split } from "../../pages/split.ts";
import { type PlaygroundData, type Reply, type Step, YOURS } from "../protocol.ts";
import { Controls } from "./controls.ts";
import { Editor } from "./editor.ts";
import { decodeLink, encodeLink, type LinkState } from "./link.ts";
import { Output } from "./output.ts";
import { Ranking } from "./ranking.ts";
import { Runner } from "./runner.ts";
import { Timeline } from "./timeline.ts";

/** The pause in typing after which the program runs again. */
const PAUSE_MS = 700;
const DOING: Readonly<Record<Step, string>> = { run: "Running…", inspect: "Recording…", rank: "Ranking…" };
const CONSENT =
  "This link contains an allocator written in JavaScript. It has not run, and will not until you allow it.";

export class Playground {
  readonly root = element("main", "workspace playground");
  private readonly runner: Runner;
  private readonly controls: Controls;
  private readonly program = new Editor("Program", "lox", {
    onEdit: () => this.afterEdit(true),
    onClickLine: (line) => this.view?.selection.pick(`line${line}`),
  });
  private readonly allocator = new Editor("Allocator source", "typescript", {
    onEdit: () => this.afterEdit(this.usesOwnAllocator()),
  });
  private readonly output = new Output();
  private readonly timeline = new Timeline((method) => this.inspect(method));
  private readonly ranking = new Ranking((method) => {
    if (!this.usesOwnAllocator()) this.controls.set({ ...this.controls.settings, beside: YOURS });
    this.inspect(method);
  });
  private readonly summary = element("span", "caption");
  private readonly results = new Pane("results", [
    { title: "Output", content: this.output.root, controls: [this.summary] },
    { title: "Ranking", content: this.ranking.root },
  ]);
  private readonly editors: Pane;
  private readonly views = element("div", "workspace views");
  private readonly status = Object.assign(element("output", "caption"), { id: "status" });
  private readonly stopButton = button("Stop", () => this.stop());
  private readonly notice = element("div", "banner notice");
  private readonly consent = element(
    "div",
    "banner notice consent",
    element("p", "", CONSENT),
    button("Read it", () => this.editors.open("Allocator")),
    button("Allow and run", () => {
      this.consent.hidden = true;
      this.run();
    }),
  );
  private view: InspectionView | undefined;
  private method: string | undefined;
  private steps: readonly Step[] = [];
  private pause: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly data: PlaygroundData) {
    this.runner = new Runner(data.worker, (reply) => this.receive(reply));
    this.controls = new Controls(data, (name) => (name === "beside" ? this.inspect(this.method) : this.run()));
    const rank = button("Check and rank", () => this.start(["rank"]));
    this.editors = new Pane("editors", [
      { title: "Program", content: this.program.root, controls: [this.exampleMenu()] },
      { title: "Allocator", content: this.allocator.root, controls: [rank] },
    ]);
    const run = button("Run", () => this.run(), "button primary", { title: "Ctrl+Enter" });
    const title = element("h1", "", element("span", "command", "spillway"), " playground");
    const share = button("Copy link", () => this.copyLink());
    const left = split("column", [this.editors.root, 72], [this.results.root, 28]);
    const right = split("column", [new Pane("timeline", [this.timeline.tab]).root, 20], [this.views, 80]);
    this.consent.hidden = true;
    this.root.append(
      element("header", "heading toolbar", title, run, this.stopButton, this.status, this.controls.root, share),
      this.notice,
      this.consent,
      split("row", [left, 33], [right, 67]),
    );
    addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
      if (key === "Enter" && (ctrlKey || metaKey)) this.run();
    });
  }

  /** A link that cannot be read is reported, and the page keeps what it has or shows the first example. */
  async open(fragment: string): Promise<void> {
    const { data } = this;
    let state: LinkState = { source: data.examples[0].source };
    try {
      if (fragment !== "") state = await decodeLink(fragment);
      this.notify("");
    } catch (error) {
      this.notify(`This link cannot be opened, because ${Object(error).message}.`);
      if (this.program.text !== "") return;
    }
    const { source, allocatorSource = data.allocatorSource } = state;
    // Only the user takes this question away, since undo could bring back the allocator of an earlier link.
    if (allocatorSource !== data.allocatorSource) this.consent.hidden = false;
    this.program.text = source;
    this.allocator.text = allocatorSource;
    this.method = state.method;
    const unknown = this.controls.set(state);
    if (unknown.length > 0) this.notify(`This playground has no ${unknown.join(" and no ")}, so it uses its default.`);
    this.start(["run", "inspect"]);
  }

  private exampleMenu(): HTMLElement {
    const { examples } = this.data;
    const control = menu("Example", ["choose…", ...examples.map(({ name }) => name)], 0, (index) => {
      if (index === 0) return;
      // The text is the user's from now on, and the same example can be chosen again.
      (control.querySelector("select") as HTMLSelectElement).selectedIndex = 0;
      this.program.text = examples[index - 1].source;
      this.method = undefined;
      this.run();
    });
    return control;
  }

  private notify(message: string): void {
    fill(
      this.notice,
      element("p", "", message),
      button("Close", () => this.notify("")),
    ).hidden = message === "";
  }

  private usesOwnAllocator(): boolean {
    const { allocator, beside } = this.controls.settings;
    return allocator === YOURS || beside === YOURS;
  }

  private afterEdit(runs: boolean): void {
    clearTimeout(this.pause);
    this.pause = setTimeout(() => (runs ? this.run() : this.saveLink()), PAUSE_MS);
  }

  private run(): void {
    clearTimeout(this.pause);
    this.saveLink();
    this.start(["run", "inspect"]);
  }

  private inspect(method: string | undefined): void {
    this.method = method;
    this.saveLink();
    this.start(["inspect"]);
  }

  private start(steps: readonly Step[]): void {
    // A new job ends the one before, so it takes over the steps that were still to come.
    const unfinished = this.runner.isBusy ? this.steps.filter((step) => step !== "rank") : [];
    this.steps = [...new Set([...unfinished, ...steps])];
    this.runner.start({
      ...this.controls.settings,
      steps: this.steps,
      source: this.program.text,
      allocatorSource: this.consent.hidden ? this.allocator.text : undefined,
      method: this.method,
    });
    this.stopButton.disabled = false;
    this.status.textContent = DOING[this.steps[0]];
  }

  private stop(): void {
    clearTimeout(this.pause);
    this.runner.stop();
    if (this.steps.includes("inspect")) this.showInsteadOfViews("Stopped before the code was inspected.");
    this.finish("Stopped");
  }

  private finish(status: string): void {
    this.stopButton.disabled = true;
    this.status.textContent = status;
  }

  private async saveLink(): Promise<void> {
    const allocatorSource = this.allocator.text === this.data.allocatorSource ? undefined : this.allocator.text;
    const state = { ...this.controls.settings, source: this.program.text, allocatorSource, method: this.method };
    history.replaceState(null, "", await encodeLink(state));
  }

  private async copyLink(): Promise<void> {
    await this.saveLink();
    try {
      await navigator.clipboard.writeText(location.href);
      this.status.textContent = "Link copied";
    } catch {
      this.notify("The browser did not let the page copy the link. It is in the address bar.");
    }
  }

  private receive(reply: Reply): void {
    switch (reply.type) {
      case "step":
        this.begin(reply.step);
        break;
      case "output":
        this.output.add(reply.text, reply.isError);
        break;
      case "trace":
        this.summary.textContent = reply.summary;
        this.timeline.show(reply.events);
        break;
      case "inspection":
        this.showInspection(reply);
        break;
      case "ranked":
        this.ranking.add(reply.allocator, reply.scope);
        break;
      case "failure":
        if (reply.step === "run") this.output.add(`${reply.message}\n`, true);
        else if (reply.step === "rank") this.ranking.say(reply.message, "verdict failure");
        else this.showInsteadOfViews(reply.message);
        break;
      case "done":
        this.finish("Done");
        break;
      default:
        reply satisfies never;
    }
  }

  private begin(step: Step): void {
    this.steps = this.steps.slice(this.steps.indexOf(step));
    this.status.textContent = DOING[step];
    if (step === "rank") {
      this.ranking.say("Checking your allocator…");
      this.results.open("Ranking");
      growToHalf(this.results.root, this.editors.root);
    } else if (step === "run") {
      this.output.clear();
      this.summary.textContent = "";
      this.timeline.show([]);
      this.results.select("Output");
    }
  }

  private showInsteadOfViews(message: string): void {
    this.view = undefined;
    fill(this.views, element("p", "placeholder", message));
  }

  private showInspection({ inspection, names }: Extract<Reply, { type: "inspection" }>): void {
    const choices = [...new Set([...names, inspection.method])];
    const picker = menu("Function", choices, choices.indexOf(inspection.method), (index) =>
      this.inspect(choices[index]),
    );
    const view = new InspectionView(inspection, { heading: [picker], isNarrow: true });
    view.selection.onChange(() => {
      const lines = [...view.selection.marks].flatMap((mark) => /^line(\d+)$/.exec(mark)?.[1] ?? []);
      this.program.markLines(lines.map(Number));
    });
    this.program.markLines([]);
    this.view = view;
    fill(this.views, view.root);
  }
}
