/** Serves one page to this computer alone. */

import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { OptionError } from "../../jit/support/option-error.ts";
import { errorCode } from "../../runtime/node/files.ts";

const LOOPBACK = "127.0.0.1";

export interface Served {
  readonly server: Server;
  readonly url: string;
}

/** Port 0 takes any that is free. */
export async function servePage(html: string, port: number): Promise<Served> {
  const server = createServer(({ url = "" }, response) => {
    if (url.split("?")[0] === "/") response.writeHead(200, { "content-type": "text/html; charset=utf-8" }).end(html);
    else response.writeHead(404).end();
  });
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    const cause = errorCode(error) === "EADDRINUSE" ? "it is in use" : String(Object(error).message);
    throw new OptionError(`cannot listen on port ${port}: ${cause}. Name another with --port; 0 takes any free one.`);
  }
  return { server, url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/` };
}
