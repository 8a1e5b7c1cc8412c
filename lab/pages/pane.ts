/** A pane with one tab or several. It can be collapsed to its title, or maximized over the others. */

import { button, type Child, element } from "./dom.ts";

export interface Tab {
  readonly title: string;
  readonly content: HTMLElement;
  /** Shown in the header while the tab is open. */
  readonly controls?: readonly Child[];
}

export class Pane {
  readonly root: HTMLElement;
  private readonly parts;
  private readonly collapse = button("", () => this.setCollapsed(!this.root.classList.contains("collapsed")), "icon");
  private readonly maximize = button("", () => this.setMaximized(!this.root.classList.contains("maximized")), "icon");

  constructor(id: string, tabs: readonly Tab[]) {
    this.parts = tabs.map(({ title, content, controls = [] }) => ({
      title,
      content,
      controls: element("div", "controls", ...controls),
      tab: button(title, () => this.open(title), "tab", { role: "tab" }),
    }));
    const tabList = Object.assign(element("div", "tabs", ...this.parts.map(({ tab }) => tab)), { role: "tablist" });
    const buttons = element("div", "pane-buttons", this.maximize, this.collapse);
    const header = element("header", "", tabList, ...this.parts.map(({ controls }) => controls), buttons);
    const body = element("div", "pane-body", ...this.parts.map(({ content }) => content));
    this.root = Object.assign(element("section", "pane", header, body), { id });
    this.setMaximized(false);
    this.open(tabs[0].title);
  }

  open(title: string): void {
    this.setCollapsed(false);
    this.select(title);
  }

  /** Like `open`, but a collapsed pane stays so. */
  select(title: string): void {
    for (const part of this.parts) {
      const isOpen = part.title === title;
      part.tab.ariaSelected = String(isOpen);
      part.content.hidden = !isOpen;
      part.controls.hidden = !isOpen;
    }
  }

  setMaximized(isMaximized: boolean): void {
    if (isMaximized) this.setCollapsed(false);
    this.root.classList.toggle("maximized", isMaximized);
    describe(this.maximize, isMaximized ? "❐" : "□", isMaximized ? "Restore" : "Maximize");
  }

  private setCollapsed(isCollapsed: boolean): void {
    if (isCollapsed) this.setMaximized(false);
    this.root.classList.toggle("collapsed", isCollapsed);
    describe(this.collapse, isCollapsed ? "+" : "–", isCollapsed ? "Expand" : "Collapse");
  }
}

function describe(icon: HTMLElement, symbol: string, label: string): void {
  Object.assign(icon, { textContent: symbol, title: label, ariaLabel: label });
}
