import { expect, test } from "vitest";
import { decodeText } from "../../vm/text.ts";
import { errorsOf } from "./front-end.ts";

const encoders = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-16LE": (text) => Buffer.from(text, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(text, "utf16le").swap16(),
};

test.each(Object.entries(encoders))("%s is read with any mark and line end", (_, encode) => {
  const text = 'print "é 日本 😀";\n\n\t// end';
  for (const mark of ["", "\ufeff"]) {
    for (const end of ["\n", "\r\n", "\r"]) expect(decodeText(encode(mark + text.replaceAll("\n", end)))).toBe(text);
    expect(decodeText(encode(mark))).toBe("");
  }
});

test.each([
  [Buffer.from('a\r\nb\rprint "caf\xe9";', "latin1"), /^\[line 3\].*0xE9.*legacy code page.*Save the file as UTF-8/],
  [Buffer.from("\xef\xbb\xbf\xc3\xa9\n\x93", "latin1"), /^\[line 2\].*0x93/],
  [Buffer.from("// \xe9", "latin1"), /^\[line 1\].*0xE9/],
  [Buffer.from("a\nbc", "utf16le").subarray(0, -1), /^\[line 2\].*UTF-16.*cut off/],
  [Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]), /UTF-32/],
  [Buffer.from([97, 0, 0, 0, 59, 0, 0, 0]), /UTF-32/],
])("undecodable file %# is refused with its cause", (bytes, message) => {
  expect(errorsOf(() => decodeText(bytes))).toEqual([expect.stringMatching(message)]);
});
