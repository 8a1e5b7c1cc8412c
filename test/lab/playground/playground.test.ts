import { describe, expect, test } from "vitest";
import { examples, starterAllocator } from "../../../lab/playground/examples.ts";
import { decodeLink, encodeLink } from "../../../lab/playground/page/link.ts";
import { servePage } from "../../../lab/playground/serve.ts";
import { doJob } from "../../../lab/playground/worker/jobs.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";

const SETTINGS = { allocator: "auto", beside: "none", machine: "x86-64", registers: "4", budget: "auto" };
const SOURCE = 'fun twice(x) { return 2 * x; } print twice(21); print -"text";';

async function repliesTo(job) {
  const replies = [];
  await doJob({ ...SETTINGS, source: SOURCE, ...job }, (reply) => replies.push(reply));
  return (type) => replies.filter((reply) => reply.type === type);
}

describe("a job", () => {
  test("reports a program's output and its error, and still inspects it", async () => {
    const replies = await repliesTo({
      steps: ["run", "inspect"],
      beside: "yours",
      allocatorSource: starterAllocator(),
      method: "twice",
    });
    expect(replies("output")).toMatchObject([{ text: "42\n", isError: false }]);
    expect(replies("failure")).toMatchObject([
      { step: "run", message: "Operand must be a number.\n[line 1] in script" },
    ]);
    const [{ inspection, names }] = replies("inspection");
    expect(names).toEqual(expect.arrayContaining(["script", "twice"]));
    expect(inspection).toMatchObject({
      method: "twice",
      allocations: ["tree-scan", "my-greedy"].map((allocator) => ({ allocator, errors: [] })),
    });
  });

  test.each([
    [undefined, "does not run until you allow it"],
    ["export default {", "does not parse"],
    ['import fs from "node:fs"; fs.x;', 'can import only "spillway/regalloc"'],
    ["export default { name: 'x' };", '"allocate" must be a function'],
  ])("explains the allocator %s", async (allocatorSource, message) => {
    const replies = await repliesTo({ steps: ["rank"], allocatorSource });
    expect(replies("failure")).toMatchObject([{ step: "rank", message: expect.stringContaining(message) }]);
  });
});

test("every example compiles", () => {
  expect(examples().length).toBeGreaterThan(10);
  for (const { source } of examples()) expect(compileLox(source).functions).not.toEqual([]);
});

describe("a link", () => {
  test("gives back any text", async () => {
    const state = { source: 'print "\u{1F600} \ud800 </script>\r\n";', registers: "3" };
    expect(await encodeLink(state)).toMatch(/^#v1=[\w-]+$/);
    expect(await decodeLink(await encodeLink(state))).toEqual(state);
  });

  test.each([
    [async () => "#top", "not made by this version"],
    [async () => (await encodeLink({ source: SOURCE })).slice(0, -9), "cut short"],
    [() => encodeLink({ source: " ".repeat(5_000_000) }), "too large"],
    [() => encodeLink({ source: "", allocatorSource: ["code"] }), '"allocatorSource" is not text'],
    [() => encodeLink(null), '"source" is not text'],
  ])("that is bad is refused (%#)", async (link, message) => {
    await expect(decodeLink(await link())).rejects.toThrow(message);
  });
});

test("the server listens on loopback, serves one page, and names a port that is taken", async () => {
  const { server, url } = await servePage("page", 0);
  try {
    expect(server.address().address).toBe("127.0.0.1");
    expect(await (await fetch(url)).text()).toBe("page");
    expect((await fetch(`${url}package.json`)).status).toBe(404);
    await expect(servePage("", server.address().port)).rejects.toThrow(/port \d+: it is in use/);
  } finally {
    server.close().closeAllConnections();
  }
});
