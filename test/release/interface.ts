/** Lists the names that a build offers to users. The fixture interface.json is this list for release 0.1.0. */

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

export const fixtures = fileURLToPath(new URL("../fixtures/release-0.1.0", import.meta.url));

const COMMANDS = ["", "run", "build", "disasm", "inspect", "compare", "wasm rewrite", "allocators", "fuzz"];

/** Such as `rows[].cost: number`. */
export function fieldsOf(value, path = "") {
  if (Array.isArray(value)) return [...new Set(value.flatMap((item) => fieldsOf(item, `${path}[]`)))];
  if (typeof value !== "object" || value === null) return value === undefined ? [] : [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([key, item]) => fieldsOf(item, path === "" ? key : `${path}.${key}`));
}

function exportsOf(entry) {
  return Object.entries(entry).flatMap(([name, value]) => [
    `${name}: ${typeof value}`,
    ...(typeof value === "function" && value.prototype ? Object.getOwnPropertyNames(value.prototype) : [])
      .filter((member) => member !== "constructor" && ["RuntimeError", "Handle"].includes(name))
      .map((member) => `${name}.${member}`),
  ]);
}

/** An `OptionError` for an unknown name lists the known ones. */
async function knownTo(action) {
  try {
    await action();
  } catch (error) {
    return error.known;
  }
  throw new Error("The unknown name was accepted.");
}

export async function interfaceOf(dist) {
  const load = (file) => import(pathToFileURL(join(dist, file)).href);
  const [index, regalloc, lab] = [await load("index.js"), await load("regalloc.js"), await load("lab.js")];
  const spillway = (command) =>
    execFileSync(process.execPath, [join(dist, "spillway.cjs"), ...command.split(" ").filter(Boolean)], {
      cwd: fixtures,
      encoding: "utf8",
    });
  const runWith = (options) => {
    const events = [];
    const runtime = index.createRuntime({ write() {}, onEvent: (event) => events.push(event), ...options });
    runtime.run("fun f(a) { return a + a; } for (var i = 0; i < 40; i = i + 1) f(i < 30 and 1 or str(i));");
    return [...events.flatMap((event) => fieldsOf(event, event.type)), ...fieldsOf(runtime.stats(), "stats")];
  };
  const choices = async (name, unknown) => [name, await knownTo(() => index.createRuntime({ [name]: unknown }))];
  const comparison = "compare mix.ir --allocators spill-all --registers 4 --repeats 1";
  return {
    "exports of spillway": exportsOf(index),
    "exports of spillway/regalloc": exportsOf(regalloc),
    "exports of spillway/lab": exportsOf(lab),
    "options of createRuntime": await knownTo(() => index.createRuntime({ unknown: 1 })),
    "options of compare": await knownTo(() => lab.compare([], { unknown: 1 })),
    ...Object.fromEntries([
      ...(await Promise.all(["tier", "target", "machine"].map((name) => choices(name, "?")))),
      ...(await Promise.all(["passes", "disable", "stress"].map((name) => choices(name, ["?"])))),
      ...COMMANDS.map((command) => [
        `flags of spillway ${command}`.trim(),
        spillway(`${command} --help`).match(/(?<=^ {2}(-\w, )?)--?[-\w]+/gm),
      ]),
    ]),
    allocators: regalloc.allocators.flatMap(({ name, options = {} }) => [
      name,
      ...Object.entries(options).flatMap(([option, spec]) =>
        (spec.choices ?? [typeof spec.default]).map((choice) => `${name}:${option}=${choice}`),
      ),
    ]),
    "fields of allocators --json": [...new Set(JSON.parse(spillway("allocators --json")).flatMap(Object.keys))],
    "fields of events and statistics": [
      ...new Set([
        ...runWith({ tier: "eager", target: "sim" }),
        ...runWith({ tier: "eager", budget: "1u" }),
        ...[1, 2, 3, 4].flatMap((seed) => runWith({ tier: "eager", stress: ["budget"], seed })),
      ]),
    ],
    "fields of compare --json": fieldsOf(JSON.parse(spillway(`${comparison} --json -`))),
    "columns of compare --csv": spillway(`${comparison} --csv -`).match(/^.*/)[0].match(/\w+/g),
  };
}
