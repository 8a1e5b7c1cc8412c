/** Grows a random control-flow graph by replacing a random block with a small pattern, again and again. */

import type { BlockBuilder, InputBuilder } from "../input-builder.ts";
import type { Choices } from "./choices.ts";
import type { RandomFeatures } from "./features.ts";

interface Sketch {
  readonly frequency: number;
  successors: Sketch[];
}

/** Adds blocks and edges to `builder`. The graph has no critical edges, and its frequencies obey the flow. */
export function growControlFlow(builder: InputBuilder, size: number, features: RandomFeatures, choices: Choices): void {
  const sketches: Sketch[] = [];
  // The blocks with at most one successor.
  const growable: Sketch[] = [];
  const add = (frequency: number, ...successors: Sketch[]): Sketch => {
    sketches.push({ frequency, successors });
    return sketches[sketches.length - 1];
  };
  const plain = (frequency: number, ...successors: Sketch[]): Sketch => {
    growable.push(add(frequency, ...successors));
    return growable[growable.length - 1];
  };

  // Each pattern runs `count` times, ends in `rest`, and gives its first block.
  const patterns: ((count: number, rest: Sketch) => Sketch)[] = [];
  const twoWay = (count: number, rest: Sketch): Sketch => {
    const share = choices.pick([0.01, 0.25, 0.5, 0.75, 0.99]);
    return add(count, plain(count * share, rest), plain(count * (1 - share), rest));
  };
  const manyWay = (count: number, rest: Sketch): Sketch => {
    const arms = 3 + choices.below(3);
    return add(count, ...Array.from({ length: arms }, () => plain(count / arms, rest)));
  };
  const earlyReturn = (count: number, rest: Sketch): Sketch => add(count, add(0), rest);
  const loop = (count: number, rest: Sketch): Sketch => {
    const trips = choices.pick([2, 4, 10]);
    const header = plain(count * trips);
    const back = plain(count * (trips - 1), header);
    const leavesTwice = features.branches && choices.percent(30);
    const body = leavesTwice ? add(back.frequency, back, add(0, rest)) : back;
    header.successors = [add(header.frequency, body, plain(count, rest))];
    return header;
  };
  const twoEntryLoop = (count: number, rest: Sketch): Sketch => {
    const second = plain(count * 4);
    const first = plain(count * 3.5, second);
    second.successors = [add(count * 4, plain(count * 3, first), rest)];
    return add(count, plain(count / 2, first), plain(count / 2, second));
  };
  if (features.branches) patterns.push(twoWay, twoWay, twoWay, manyWay, earlyReturn);
  if (features.loops) patterns.push(loop, loop);
  if (features.loops && features.irreducible) patterns.push(twoEntryLoop);

  let spine = plain(1);
  while (patterns.length > 0 && sketches.length < size) {
    // A long function is a sequence of regions, so that the depth of nesting does not grow with its size.
    if (growable.length > 40) growable.splice(0, growable.length, spine);
    const block = choices.pick(growable);
    const rest = plain(block.frequency, ...block.successors);
    if (block === spine) spine = rest;
    block.successors = [choices.pick(patterns)(block.frequency, rest)];
  }

  const blocks = new Map(
    sketches.map((sketch, i) => [sketch, i === 0 ? builder.entry : builder.block(sketch.frequency)]),
  );
  for (const [{ successors }, block] of blocks) {
    const name = ["return", "jump", "branch"][successors.length] ?? "switch";
    block.end(
      name,
      successors.map((successor) => blocks.get(successor) as BlockBuilder),
    );
  }
}
