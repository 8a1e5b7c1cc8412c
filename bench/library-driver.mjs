// What a user of the library would write: node library-driver.mjs URL_OF_INDEX FILE [TARGET]
import { createRequire } from "node:module";

// An import of node:fs would load its streams too, and that time would count against the library.
const { readFileSync } = createRequire(import.meta.url)("node:fs");
const { createRuntime } = await import(process.argv[2]);
await createRuntime({ target: process.argv[4] }).run(readFileSync(process.argv[3], "utf8"));
