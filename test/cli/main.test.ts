import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { folderWith, spillway } from "./helpers.ts";

describe("the command line", () => {
  test("prints its version", () => {
    expect(spillway(["--version"])).toEqual({ status: 0, stdout: `${manifest.version}\n`, stderr: "" });
  });

  test("an unknown option is a usage error with a suggestion", () => {
    expect(spillway(["--verison"])).toMatchObject({
      status: 64,
      stdout: "",
      stderr: expect.stringContaining("Did you mean --version"),
    });
  });

  test.each([
    "compare --json a.LOX b.lox",
    "compare --csv a.LOX b.lox",
    "compare --html a.LOX b.lox",
    "inspect --html a.LOX b.lox",
    "inspect --ir a.LOX b.lox",
    "run --stats-json a.LOX b.lox",
    "build a.LOX -o a.LOX",
    "disasm a.LOX -o a.LOX",
  ])("%s does not overwrite the program", (command) => {
    const cwd = folderWith({ "a.LOX": "print 1;", "b.lox": "print 2;" });
    expect(spillway(command.split(" "), { cwd })).toMatchObject({
      status: 64,
      stdout: "",
      stderr: expect.stringContaining("would be overwritten"),
    });
    expect(readFileSync(join(cwd, "a.LOX"), "utf8")).toBe("print 1;");
  });

  test("an output replaces a file of its own format, and needs a name", () => {
    const options = { cwd: folderWith({ "a.sbc": "old" }), input: "print 1;" };
    expect(spillway(["build", "-", "-o", "a.sbc"], options).status).toBe(0);
    expect(spillway(["run", "a.sbc"], options).stdout).toBe("1\n");
    expect(spillway(["run", "a.sbc", "--stats-json", ""], options).status).toBe(64);
  });
});
