/** An inspection as text. */

import { withComment } from "../../jit/backend/listing.ts";
import { formatNumber, plural } from "../pages/numbers.ts";
import { alignColumns, joinLines } from "../terminal.ts";
import type { AllocationView, CodeLine, Guard, Inspection, Listing, LiveRanges, Stage } from "./inspection.ts";
import { stateAt } from "./state.ts";

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ["", `== ${title} ==`, ...lines];
}

function originLines({ lines }: Listing): string[] {
  return lines.map(({ label, text, executions, seen }) => {
    const profile = [executions ? `interpreted ${formatNumber(executions)}` : "", seen].filter(Boolean).join(", ");
    return withComment(`${label.padStart(5)}  ${text}`, profile);
  });
}

function stageLines({ text }: Stage, previous: Stage | undefined): string[] {
  return text === previous?.text ? ["(no change)"] : text.trimEnd().split("\n");
}

function flowLines({ blocks }: AllocationView): string[] {
  return blocks.map(({ id, successors, frequency, loopDepth }) => {
    const edges = successors.length === 0 ? "" : ` -> ${successors.map((to) => `b${to}`).join(", ")}`;
    return withComment(`${"  ".repeat(Math.min(loopDepth, 8))}b${id}${edges}`, `frequency ${formatNumber(frequency)}`);
  });
}

export function guardLines(guard: Guard, allocations: readonly AllocationView[]): string[] {
  const taken = guard.taken ? `taken ${plural(guard.taken, "time")}` : "";
  const places = allocations.flatMap(({ allocator, stateLocations }) =>
    stateLocations[guard.node]?.length ? `    with ${allocator}: ${stateLocations[guard.node].join(", ")}` : [],
  );
  return [
    withComment(guard.text, [guard.reason, taken].filter(Boolean).join(", ")),
    ...guard.frames.map(({ title, slots }) => `    ${title}: [${slots.join(", ")}]`),
    ...places,
  ];
}

/** A row for each instruction and a column for each register, with the last value that it holds there. */
function chartLines({ locations, segments, transfers, pressure }: LiveRanges, count: number): string[] {
  const registers = locations.filter(({ isSlot }) => !isSlot).map(({ name }) => name);
  const held = Array.from({ length: count }, () => registers.map(() => "."));
  const inSlots = new Int32Array(count);
  for (const { value, location, start, end } of segments.toSorted((a, b) => a.start - b.start)) {
    for (let id = Math.floor(start); id < end; id++) {
      if (location < registers.length) held[id][location] = value;
      else inSlots[id]++;
    }
  }
  const events = held.map((): string[] => []);
  for (const { kind, value, at } of transfers) events[Math.floor(at)].push(`${kind} ${value}`);
  const headings = ["at", ...registers, "slots", ...pressure.map(({ registerClass }) => `live ${registerClass}`)];
  const rows = held.map((cells, id) => [
    String(id),
    ...cells,
    String(inSlots[id]),
    ...pressure.map(({ live }) => String(live[id])),
  ]);
  return alignColumns([headings, ...rows]).map((line, row) =>
    `${line}  ${events[row - 1]?.join(", ") ?? ""}`.trimEnd(),
  );
}

function codeLine({ kind, text, comment, instruction }: CodeLine): string {
  return withComment(kind === "label" ? text : `${String(instruction).padStart(5)}  ${text}`, comment);
}

/** Each error, and for the first its line of code and what the locations held there. */
function errorLines({ errors, assembly, ranges }: AllocationView): string[] {
  const messages = errors.map(({ message }) => message);
  const line = assembly[errors[0]?.line ?? -1];
  if (line === undefined) return messages;
  const held = stateAt(ranges, line).flatMap(({ location, before }) => (before ? `${location}: ${before}` : []));
  return [...messages, "", codeLine(line), `Before it, the locations hold ${held.join(", ") || "nothing"}`];
}

function allocationLines(view: AllocationView): string[] {
  const { allocator, ranges, blocks, assembly, wat, machineCode, notes } = view;
  const failing = new Set(view.errors.map(({ line }) => line));
  const code = assembly.map((line, index) => codeLine(line) + (failing.has(index) ? "  <- wrong" : ""));
  const chart = code.length > 0 ? chartLines(ranges, blocks[blocks.length - 1].end) : [];
  return [
    ...section(`Live ranges with ${allocator}`, chart),
    ...section(`Assembly with ${allocator}`, code),
    ...section(`WAT with ${allocator}`, wat?.split("\n") ?? []),
    ...section(`Machine code with ${allocator}`, machineCode?.split("\n") ?? []),
    ...section(`Notes from ${allocator}`, notes),
  ];
}

function costLines(allocations: readonly AllocationView[]): string[] {
  const rows = allocations.map(({ allocator, quality }) => {
    if (quality === undefined) return [allocator, "WRONG"];
    const { spills, reloads, moves, calleeSaves, cost, codeSize, frameBytes } = quality;
    return [allocator, ...[spills, reloads, moves, calleeSaves, cost, codeSize, frameBytes].map(formatNumber)];
  });
  return alignColumns([["allocator", "spills", "reloads", "moves", "saves", "cost", "code", "frame"], ...rows]);
}

export function formatInspection(inspection: Inspection): string {
  const { file, method, facts, origins, baseline, stages, guards, allocations } = inspection;
  const exits = guards.flatMap((guard) => guardLines(guard, allocations));
  return joinLines([
    `${method} in ${file}; ${facts.join("; ")}`,
    ...origins.flatMap((listing) => section(listing.title, originLines(listing))),
    ...section("Baseline code", baseline?.split("\n") ?? []),
    ...stages.flatMap((stage, index) => section(`IR after ${stage.name}`, stageLines(stage, stages[index - 1]))),
    ...section("Control flow", flowLines(allocations[0])),
    ...section("Guards and frame states", exits),
    ...allocations.flatMap(allocationLines),
    ...section("Cost", costLines(allocations)),
    ...allocations.flatMap((view) => section(`Wrong allocation by ${view.allocator}`, errorLines(view))),
  ]);
}
