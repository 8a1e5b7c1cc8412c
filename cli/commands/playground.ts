import { spawn } from "node:child_process";
import type { Command } from "commander";
import { renderPlayground } from "../../lab/playground/document.ts";
import { servePage } from "../../lab/playground/serve.ts";
import { outputFile, wholeNumber } from "../options.ts";
import { writeResult, writeStderr, writeStdout, writeWarning } from "../output.ts";

interface Flags {
  readonly html?: string;
  readonly port?: number;
  readonly open: boolean;
}

/** A fixed port keeps links working from one session to the next. */
const DEFAULT_PORT = 7745;
const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

export function define(command: Command): void {
  command
    .option("--html <file>", "write it as one file that works offline and on any static host", outputFile(".html"))
    .option(
      "--port <number>",
      `the port on 127.0.0.1; by default ${DEFAULT_PORT}, and 0 takes any free one`,
      wholeNumber(0),
    )
    .option("--no-open", "print the address without starting a browser")
    .action(run);
}

function openInBrowser(url: string): void {
  const opener = OPENERS[process.platform] ?? "xdg-open";
  spawn(opener, [url], { stdio: "ignore", detached: true })
    .on("error", () => writeWarning(`${opener} could not be started, so open the address in a browser yourself`))
    .unref();
}

async function run(flags: Flags): Promise<void> {
  const html = await renderPlayground();
  if (flags.html !== undefined) {
    writeResult(flags.html, html);
    return;
  }
  const { url } = await servePage(html, flags.port ?? DEFAULT_PORT);
  writeStdout(`${url}\n`);
  writeStderr("The playground is served to this computer only. Press Ctrl+C to stop.\n");
  if (flags.open) openInBrowser(url);
}
