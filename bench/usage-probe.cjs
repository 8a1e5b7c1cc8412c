// Preloaded by measure.ts. CommonJS, so that a process without ES modules does not pay for their loader.
const { existsSync, readFileSync, writeSync } = require("node:fs");

// On Linux, maxRSS starts from the size of the parent at the fork; VmHWM is this program's alone.
function peakKilobytes() {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  return Number(/^VmHWM:\s*(\d+)/m.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}

process.on("exit", () => {
  const { user, system } = process.cpuUsage();
  writeSync(3, JSON.stringify({ cpuMilliseconds: (user + system) / 1000, peakMegabytes: peakKilobytes() / 1024 }));
});
