// Runs a program through a build's library entry, and saves the bytecode that V8 made of its core on the way:
// node scripts/cache-core.mjs FOLDER
import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { setFlagsFromString } from "node:v8";

const fromBuild = (file) => import(pathToFileURL(`${process.argv[2]}/${file}`).href);
const { createRuntime } = await fromBuild("index.js");
const { script, cacheFile } = await fromBuild("core/cached.js");
const source = readFileSync(new URL("warm-up.lox", import.meta.url), "utf8");
// V8 would compile at their first call all the functions that Sparkplug compiles here, which doubles a first compile.
setFlagsFromString("--no-sparkplug");
// Without a budget the optimizer starts early, so this short run reaches it.
for (const options of [{}, { budget: "none" }]) createRuntime({ ...options, write() {} }).run(source);
setFlagsFromString("--sparkplug");
writeFileSync(cacheFile, script.createCachedData());
