// Runs Lox files through a build's library entry, and prints the optimizer's compiles of each round as JSON:
// node compile-driver.mjs URL_OF_INDEX OPTIONS_AS_JSON ROUNDS FILE...
import { readFileSync } from "node:fs";

const [indexUrl, optionsText, roundCount, ...files] = process.argv.slice(2);
const { createRuntime } = await import(indexUrl);

// An event's time includes V8's loading of the encoded module, which is timed here so that it can be left out.
let loads = [];
for (const name of ["Module", "Instance"]) {
  WebAssembly[name] = new Proxy(WebAssembly[name], {
    construct(type, args) {
      const start = performance.now();
      const loaded = new type(...args);
      loads.push({ start, ms: performance.now() - start });
      return loaded;
    },
  });
}

function compilesOf(file) {
  const compiles = [];
  const onEvent = ({ type, method, line, osr, rung, code, ms, bytes }) => {
    if (type !== "compile") return;
    const compileStart = performance.now() - ms;
    const loadMs = loads.reduce((total, load) => (load.start >= compileStart ? total + load.ms : total), 0);
    loads = [];
    compiles.push({ key: JSON.stringify([file, method, line, osr, rung, code]), ms: ms - loadMs, bytes });
  };
  createRuntime({ ...JSON.parse(optionsText), write() {}, onEvent }).run(readFileSync(file, "utf8"));
  return compiles;
}

console.log(JSON.stringify(Array.from({ length: Number(roundCount) }, () => files.flatMap(compilesOf))));
