import { describe, expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { spillway } from "./helpers.ts";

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
});
