/** The elements that the pages are made of. Strings become text nodes, never markup. */

export type Child = Node | string | undefined | false;

export function readData<Data>(): Data {
  return JSON.parse(document.getElementById("data")?.textContent ?? "");
}

export function fill<Parent extends Element>(parent: Parent, ...children: Child[]): Parent {
  parent.replaceChildren();
  for (const child of children) if (child) parent.append(child);
  return parent;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = "",
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  if (className !== "") node.className = className;
  return fill(node, ...children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Readonly<Record<string, string | number>>,
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  return fill(node, ...children);
}

export function button(
  text: string,
  onclick: () => void,
  className = "button",
  properties?: Partial<Pick<HTMLElement, "role" | "title" | "ariaLabel">>,
): HTMLButtonElement {
  return Object.assign(element("button", className, text), { onclick }, properties);
}

export function remark(text: string): HTMLElement {
  return element("p", "remark", text);
}

export function capitalized(text: string): string {
  return text[0].toUpperCase() + text.slice(1);
}

export function factList(facts: readonly string[]): HTMLElement {
  return element("ul", "facts", ...facts.map((fact) => element("li", "", fact)));
}

export function masthead(command: string, title: string, facts: readonly string[]): HTMLElement {
  const name = element("p", "command", `spillway ${command}`);
  return element("header", "masthead", element("div", "", name, element("h1", "", title)), factList(facts));
}

export interface Card {
  readonly root: HTMLElement;
  readonly caption: HTMLElement;
  readonly body: HTMLElement;
}

export function card(id: string, title: string, ...controls: Child[]): Card {
  const caption = element("p", "caption");
  const body = element("div", "body");
  const heading = element("header", "", element("h2", "", title), element("div", "controls", ...controls));
  const root = element("section", "card", heading, caption, body);
  root.id = id;
  return { root, caption, body };
}

/** Reports the index of the choice. */
export function menu(
  label: string,
  choices: readonly string[],
  chosen: number,
  onChoose: (index: number) => void,
): HTMLElement {
  const select = element("select", "", ...choices.map((choice) => element("option", "", choice)));
  select.selectedIndex = chosen;
  select.ariaLabel = label;
  select.addEventListener("change", () => onChoose(select.selectedIndex));
  return element("label", "control", label, select);
}

export function swatch(color: string): HTMLElement {
  const node = element("span", "swatch");
  node.style.background = color;
  return node;
}

export function legend(entries: Readonly<Record<string, string>>): HTMLElement {
  const items = Object.entries(entries).map(([name, color]) => element("span", "", swatch(color), name));
  return element("span", "legend", ...items);
}

const LEAST_CHART_WIDTH = 300;

export function chartWidth(container: Element): number {
  return Math.max(LEAST_CHART_WIDTH, container.clientWidth);
}

/** Charts are drawn for their width in pixels. */
export function onWidthChange(redraw: () => void): void {
  let width = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth === width) return;
    width = innerWidth;
    redraw();
  });
}

/** Calls back when the element is first shown, and whenever its size changes while it is shown. */
export function onResize(node: Element, redraw: () => void): void {
  new ResizeObserver(() => node.clientHeight > 0 && redraw()).observe(node);
}
