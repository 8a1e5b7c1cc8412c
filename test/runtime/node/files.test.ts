import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readInput, writeOutput } from "../../../runtime/node/files.ts";
import { folderWith } from "../../cli/helpers.ts";

describe("files", () => {
  test("an extension is read in lower case, and a directory is refused", () => {
    const folder = folderWith({ "My Program.LOX": "abc" });
    const { extension, bytes } = readInput(join(folder, "My Program.LOX"));
    expect([extension, [...bytes]]).toEqual([".lox", [97, 98, 99]]);
    expect(() => readInput(folder)).toThrow("it is a directory");
  });

  test("a write that fails leaves the old file and nothing else", () => {
    const folder = folderWith({ out: "old" });
    expect(() => writeOutput(join(folder, "out"), undefined)).toThrow("cannot write");
    expect(readFileSync(join(folder, "out"), "utf8")).toBe("old");
    expect(readdirSync(folder)).toEqual(["out"]);
  });

  test("a write follows a link and keeps the file's mode", () => {
    const folder = folderWith({ real: "old" });
    chmodSync(join(folder, "real"), 0o600);
    symlinkSync("real", join(folder, "link"));
    writeOutput(join(folder, "link"), "new");
    expect(readFileSync(join(folder, "real"), "utf8")).toBe("new");
    expect(lstatSync(join(folder, "link")).isSymbolicLink()).toBe(true);
    expect(statSync(join(folder, "real")).mode & 0o777).toBe(0o600);
  });
});
