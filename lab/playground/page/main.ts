/** The page of `spillway playground`. This runs in the browser. */

import { readData } from "../../pages/dom.ts";
import type { PlaygroundData } from "../protocol.ts";
import { Playground } from "./playground.ts";

const playground = new Playground(readData<PlaygroundData>());
document.body.append(playground.root);
playground.open(location.hash);
addEventListener("hashchange", () => playground.open(location.hash));
