/** The programs and the allocator that the playground offers. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bundledPrograms, packageRoot } from "../programs.ts";
import type { Example } from "./protocol.ts";

const TIERS = `// Watch orbit() climb the tiers, and then
// deoptimize when a new kind of point arrives.
class Point {
  init(x, y) { this.x = x; this.y = y; }
}
class Named {
  init(name, x, y) {
    this.name = name; this.x = x; this.y = y;
  }
}

fun orbit(c) {
  var x = 0; var y = 0; var n = 0;
  while (n < 200 and x * x + y * y < 4) {
    var next = x * x - y * y + c.x;
    y = 2 * x * y + c.y;
    x = next;
    n = n + 1;
  }
  return n;
}

fun row(y, isNamed) {
  var text = "";
  for (var x = -2; x < 0.6; x = x + 0.05) {
    var total = 0;
    for (var i = 0; i < 600; i = i + 1) {
      var u = x + i / 12000;
      var c;
      if (isNamed) c = Named("c", u, y);
      else c = Point(u, y);
      total = total + orbit(c);
    }
    var n = floor(sqrt(total / 600) / 2);
    text = text + substring(" .:-=+*#", n, n + 1);
  }
  return text;
}

for (var y = -1; y < 1.1; y = y + 0.2)
  print row(y, y > 0.1);
`;

const PRESSURE = `// Seven numbers are live around this loop. Lower the
// register count and see who spills what, and where.
fun mix(a, b, c, d, e, f, g) {
  for (var i = 0; i < 3000000; i = i + 1) {
    a = (b + c) / 2.5;
    b = (c - d) / 1.5 + 1;
    c = (d + e) / 3.5;
    d = e * f / 9.5;
    e = (f + g) / 2.5;
    f = (g - a) / 4.5 + 2;
    g = (a + b) / 2.5;
  }
  return a + b + c + d + e + f + g;
}

print mix(0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5);
`;

/** The bundled programs come at their medium size, which runs for a moment. */
export function examples(): Example[] {
  const bundled = bundledPrograms()
    .filter(({ format }) => format === "lox")
    .map(({ name, source }) => ({ name, source: source("medium").replace(/^\/\/ \w+ size: \d+\n/gm, "") }));
  return [{ name: "tiers", source: TIERS }, { name: "pressure", source: PRESSURE }, ...bundled];
}

export function starterAllocator(): string {
  return readFileSync(join(packageRoot(), "docs/tutorial/greedy.ts"), "utf8");
}
