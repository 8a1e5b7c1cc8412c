/** `npm run results`: measures, and writes docs/results.md. The status is 1 if anything failed on the way. */

import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { FileError, writeOutput } from "../../runtime/node/files.ts";
import { FULL, QUICK } from "./plan.ts";
import { measureResults } from "./results.ts";

const PAGE = fileURLToPath(new URL("../../docs/results.md", import.meta.url));

const { quick, out } = new Command("npm run results --")
  .option("--quick", "take every step on a tiny sample, and print the page")
  .option("--out <file>", "write the page here, not to docs/results.md")
  .parse()
  .opts<{ quick?: boolean; out?: string }>();

const announce = (step: string): void => console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${step}`);
const { text, faults } = await measureResults(quick ? QUICK : FULL, announce);
for (const fault of faults) console.error(`FAILED ${fault}`);
if (faults.length > 0) process.exitCode = 1;

if (quick && out === undefined) process.stdout.write(text);
else save(out ?? PAGE);

function save(path: string): void {
  try {
    writeOutput(path, text);
    announce(`wrote ${path}`);
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    console.error(`${error.message}; the page is on standard output instead`);
    process.stdout.write(text);
    process.exitCode = 1;
  }
}
