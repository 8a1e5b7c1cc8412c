import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { printGraph } from "../../jit/ir/print.ts";
import { parseMachine } from "../../jit/machine/machines.ts";
import { loadWorkloads } from "../../lab/compare/load-workloads.ts";
import { parseProfile } from "../../lab/wasm/profile-file.ts";
import { kindOf } from "../../lab/workload.ts";
import { readInput } from "../../runtime/node/files.ts";
import { loadAllocator } from "../../runtime/node/load-allocator.ts";
import { loadMachine } from "../../runtime/node/load-machine.ts";
import { loadProgram } from "../../runtime/node/load-program.ts";
import { folderWith, root } from "../cli/helpers.ts";

const machineText = /^```json\n(.*?)^```/ms.exec(readFileSync(join(root, "docs/machines.md"), "utf8"))[1];
const readProgram = async (path) => (await loadProgram(readInput(path))).constants;
const readWorkload = async (path) =>
  (await loadWorkloads([readInput(path)], {}))[0].functions.map((source) => printGraph(source.load().graph));

/** Each sample has "café" in a string, which must reach the result. */
const formats = [
  ["a.lox", '// Grüße\nif (true)\n  print "café";\n', readProgram],
  ["a.sasm", '; Grüße\n.function script\n  constant "café"\n  return\n', readProgram],
  ["a.ir", '; Grüße\nfunction "café"() -> i32 {\nentry:\n  return 1\n}\n', readWorkload],
  ["a.wat", '(module ;; Grüße\n  (func (export "café") (result i32)\n    i32.const 1))\n', readWorkload],
  ["machine.json", machineText.replace("tiny", "café"), (path) => loadMachine(path).name],
  [
    "profile.json",
    '{\n  "format": "spillway-profile",\n  "version": 1,\n  "run": "café",\n  "modules": {}\n}\n',
    (path) => parseProfile(readInput(path).bytes, path).run,
  ],
  [
    "mine.ts",
    '// Grüße\nconst name: string = "café";\nexport default {\n  name,\n  allocate() {},\n};\n',
    async (path) => (await loadAllocator(path)).allocator.name,
  ],
];

const savings = {
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16 with CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "big-endian UTF-16 without a mark": (text) => Buffer.from(text, "utf16le").swap16(),
  CR: (text) => text.replaceAll("\n", "\r"),
  "tabs and no final newline": (text) => text.replaceAll("  ", "\t").trimEnd(),
  "a #! line": (text) => `#!/usr/bin/env spillway\n${text}`,
};

const saved = (name, content) => join(folderWith({ [name]: content }), name);

describe.each(formats)("%s", (name, text, read) => {
  const failureOf = async (content) => {
    try {
      await read(saved(name, content));
    } catch (error) {
      return error.message;
    }
    return expect.fail("it was accepted");
  };

  test("reads the same however it is saved", async () => {
    const clean = await read(saved(name, text));
    expect(JSON.stringify(clean)).toContain("café");
    for (const [how, save] of Object.entries(savings)) {
      expect(await read(saved(`MY ${name.toUpperCase()}`, save(text))), how).toEqual(clean);
    }
  });

  test("a legacy code page is named, and so is a file that is read beside others", async () => {
    const message = await failureOf(Buffer.from(text, "latin1"));
    expect(message).toMatch(/line \d.*legacy code page/);
    if (read !== readProgram) expect(message.split(": ")[0]).toMatch(new RegExp(`${name}$`));
  });

  test("typographic quotes are named", async () => {
    expect(await failureOf(text.replace('"café"', "“café”"))).toContain("“ is a typographic quote");
  });
});

test("without an extension, the content tells the format in any encoding", () => {
  for (const save of Object.values(savings)) {
    const kinds = formats.slice(0, 4).map(([, text]) => kindOf({ extension: "", bytes: Buffer.from(save(text)) }));
    expect(kinds).toEqual(["program", "program", "ir", "module"]);
  }
});

test("an empty workload gets a warning", async () => {
  const warnings = [];
  await loadWorkloads([{ name: "a.ir", extension: ".ir", bytes: Buffer.from("") }], {
    onWarning: (text) => warnings.push(text),
  });
  expect(warnings).toEqual(["a.ir: it has no functions"]);
});

test.each([
  ['{\n"a": [1,\n,]}', "line 2: a comma must not follow the last item"],
  ['{\n"a": "//", // note\n/* and\nmore */ "b": NaN}', "line 4: unexpected N"],
  ['{\n"a": NaN}', "line 2: unexpected N"],
  ['{\n\u00a0"a": 1}', "line 2: unexpected character U+00A0"],
  ['{"a": "b\n}', "line 1: a string does not end in its line"],
  ['{"a": 1\n"b": 2}', "line 2: Expected ','"],
])("the fault in the JSON %j is placed", (text, message) => {
  expect(() => parseMachine(text, "m.json")).toThrow(`m.json: not JSON: ${message}`);
});
