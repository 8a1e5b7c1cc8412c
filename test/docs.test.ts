import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { built, node, root, spillway } from "./cli/helpers.ts";

const read = (path) => readFileSync(join(root, path), "utf8");

describe("links", () => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  function anchorsIn(page) {
    const text = read(page);
    const headings = Array.from(text.matchAll(/^#+ (.*)/gm), ([, heading]) => anchorOf(heading));
    // A repeated heading gets a number.
    const numbered = headings.map((anchor, index) => {
      const earlier = headings.slice(0, index).filter((other) => other === anchor).length;
      return earlier === 0 ? anchor : `${anchor}-${earlier}`;
    });
    return new Set([...numbered, ...Array.from(text.matchAll(/<a id="([^"]+)"/g), ([, id]) => id)]);
  }
  const manual = readdirSync(join(root, "docs"), { recursive: true }).map((name) => `docs/${name}`);
  const pages = ["README.md", "CONTRIBUTING.md", ...manual].filter((page) => page.endsWith(".md"));
  const anchors = new Map(pages.map((page) => [page, anchorsIn(page)]));
  const links = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([^\s)#]*)(?:#([^\s)]+))?\)/g), ([, file, anchor]) => {
      return { page, target: file === "" ? page : join(dirname(page), file), anchor };
    }),
  );

  test("lead to a file, and to a heading that is there", () => {
    expect(links.length).toBeGreaterThan(pages.length);
    const leadsNowhere = ({ target, anchor }) =>
      !existsSync(join(root, target)) || (anchor !== undefined && !anchors.get(target)?.has(anchor));
    expect(links.filter(leadsNowhere)).toEqual([]);
  });

  test("stay inside the installed package", () => {
    // npm packs the first two whatever the manifest says.
    const shipped = ["README.md", "LICENSE", ...JSON.parse(read("package.json")).files];
    expect(links.filter(({ target }) => !shipped.includes(target.split("/")[0]))).toEqual([]);
  });
});

describe.each(["embedding.md", "backend.md"])("the examples in %s", (page) => {
  const examples = Array.from(read(`docs/${page}`).matchAll(/^```js\n(.*?)^```/gms), ([, code]) => code);
  const fromBuild = (_, entry = "index") => `from "${pathToFileURL(built(`${entry}.js`))}"`;

  test.each(examples.map((code, index) => [index + 1, code]))("number %i prints what it says", (_, code) => {
    const stdout = Array.from(code.matchAll(/\/\/ prints: (.*)/g), ([, line]) => `${line}\n`).join("");
    expect(stdout).not.toBe("");
    const input = code.replace(/from "spillway(?:\/(\w+))?"/g, fromBuild);
    expect(node(["--input-type=module"], { input })).toEqual({ status: 0, stdout, stderr: "" });
  });
});

describe("cli.md", () => {
  const page = read("docs/cli.md");
  const namesIn = (text, pattern) => Array.from(text.matchAll(pattern), ([, name]) => name).sort();

  test("has a row for each command", () => {
    const commands = namesIn(spillway(["--help"]).stdout, /^ {2}(?!help|spillway)([a-z]+)/gm);
    expect(namesIn(page.slice(0, page.indexOf("## ")), /^\| `([a-z]+)/gm)).toEqual(commands);
  });

  test("has a row for each option of run", () => {
    const options = namesIn(spillway(["run", "--help"]).stdout, /^ {2}(?:-e, )?(--[a-z-]+)/gm);
    expect([
      ...new Set(namesIn(page.slice(page.indexOf("## Options"), page.indexOf("## Limits")), /`(--[a-z-]+)/g)),
    ]).toEqual(options);
  });

  test("names each field of the statistics", () => {
    const args = ["run", "-", "--tier", "eager", "--target", "sim", "--stats-json", "-"];
    const stats = JSON.parse(spillway(args, { input: "1;" }).stdout);
    const fields = [stats, stats.compilations[0], stats.collections, stats.machine].flatMap(Object.keys);
    expect(fields.filter((field) => !page.includes(`\`${field}\``))).toEqual([]);
  });
});
