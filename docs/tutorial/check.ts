import {
  assertAllocation,
  limitRegisters,
  machineNamed,
  measureCost,
  randomInput,
  runAllocator,
} from "spillway/regalloc";
import greedy from "./greedy.ts";

const machine = limitRegisters(machineNamed("x86-64"), 8);
for (const bias of [false, true]) {
  let moves = 0;
  for (let seed = 0; seed < 50; seed++) {
    const input = randomInput(machine, seed);
    const allocation = runAllocator(input, { machine, allocator: greedy, options: { bias } });
    assertAllocation(input, machine, allocation);
    moves += measureCost(input, machine, allocation).static.moves;
  }
  console.log(`bias=${bias}: ${moves} moves`);
}
