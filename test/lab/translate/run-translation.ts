import { translateLox } from "../../../lab/translate/translate.ts";

/** What the JavaScript translation of a Lox program prints. The program must not read its input. */
export function runTranslation(source) {
  let output = "";
  new Function("process", translateLox(source))({ argv: [], stdout: { write: (text) => (output += text) } });
  return output;
}
