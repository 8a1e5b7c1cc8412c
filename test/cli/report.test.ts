import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseInput } from "../../cli/input.ts";
import { reportError } from "../../cli/report.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { compileError } from "../../vm/errors.ts";
import { folderWith } from "./helpers.ts";

describe("error reports", () => {
  test.each([
    ["tre-scan", "\n(Did you mean tree-scan?)"],
    ["Linear", "\n(Did you mean linear-scan?)"],
    ["banana", ""],
  ])("%s gets the nearest name, if one is near", (given, hint) => {
    const error = new OptionError("unknown", { given, known: ["linear-scan", "tree-scan"] });
    expect(reportError(error, undefined)).toEqual({ text: `error: unknown${hint}\n`, status: 64 });
  });

  test("a missing file has status 66", async () => {
    const error = await parseInput("no such.lox", String).catch((thrown) => thrown);
    const text = "error: cannot read no such.lox: no such file or directory\n";
    expect(reportError(error, undefined)).toEqual({ text, status: 66 });
  });

  test("excerpts and color appear only on a terminal", async () => {
    const path = join(folderWith({ "a.lox": "one\r\n\tprint );\r\n" }), "a.lox");
    const error = await parseInput(path, () => Promise.reject(compileError("Bad.", 2, 8))).catch((thrown) => thrown);
    expect(reportError(error, undefined)).toEqual({ text: "[line 2] Error: Bad.\n", status: 65 });
    expect(reportError(error, { color: false }).text).toBe(
      `[line 2] Error: Bad.\n   --> ${path}:2:8\n  2 | \tprint );\n    | \t      ^\n`,
    );
    expect(reportError(error, { color: true }).text).toContain("\x1b[1;31m");
  });
});
