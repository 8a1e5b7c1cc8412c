/** The menus for the allocator, the machine, the registers and the budget. */

import { capitalized, element, menu } from "../../pages/dom.ts";
import { ALL, AUTO, NONE, type PlaygroundData, type Settings, YOURS } from "../protocol.ts";

type Name = keyof Settings;

const DEFAULTS: Settings = { allocator: AUTO, beside: NONE, machine: "x86-64", registers: "6", budget: AUTO };
const REGISTERS = ["3", "4", "5", "6", "8", "12", "16", ALL];
const BUDGETS = [AUTO, "50%", "10%", "2%", "20ms", "5ms", "1ms", "50000u", "10000u", NONE];

export class Controls {
  readonly root = element("div", "controls");
  private readonly selects = new Map<Name, HTMLSelectElement>();

  constructor({ allocators, machines }: PlaygroundData, onChange: (name: Name) => void) {
    const choices: Record<Name, readonly string[]> = {
      allocator: [AUTO, YOURS, ...allocators],
      beside: [NONE, YOURS, ...allocators],
      machine: machines,
      registers: REGISTERS,
      budget: BUDGETS,
    };
    for (const name of Object.keys(choices) as Name[]) {
      const control = menu(capitalized(name), choices[name], 0, () => onChange(name));
      this.selects.set(name, control.querySelector("select") as HTMLSelectElement);
      this.root.append(control);
    }
  }

  get settings(): Settings {
    return { ...DEFAULTS, ...Object.fromEntries(Array.from(this.selects, ([name, { value }]) => [name, value])) };
  }

  /** What is left out or not on offer takes its default. Gives a phrase for each choice that is not on offer. */
  set(settings: Partial<Settings>): string[] {
    return [...this.selects].flatMap(([name, select]) => {
      select.value = settings[name] ?? DEFAULTS[name];
      if (select.selectedIndex >= 0) return [];
      select.value = DEFAULTS[name];
      return `${name} "${settings[name]}"`;
    });
  }
}
