import { expect, test } from "vitest";
import { Assembler } from "../../../targets/native/x64/assembler.ts";
import { forms } from "../../../targets/native/x64/forms.ts";
import { formatAssemblyLine, listAssembly } from "../../../targets/native/x64/listing.ts";
import { Address, Condition, ORIGIN, RBP, RDI, RSI, RSP, XMM0 } from "../../../targets/native/x64/operands.ts";
import { folderWith, spillway } from "../../cli/helpers.ts";

// `npm run check:assembler` compares every form and register with objdump.
test("encodes the irregular registers, and resolves labels", () => {
  const out = new Assembler(0x100, true);
  const [top, end] = [out.newLabel(), out.newLabel()];
  out.bind(top);
  out.emit(forms.store8, new Address(RBP), RSI);
  out.emit(forms.loadFloat[1], XMM0 + 9, new Address(RSP, 128, 12, 3));
  out.arithmeticImmediate(forms.cmp, 0, Address.of(ORIGIN, -8), -1);
  out.jumpIf(Condition.ne, end);
  out.moveImmediate(RDI, 1, 2);
  out.jump(top);
  out.bind(end);
  expect(listAssembly(out).map((line) => formatAssemblyLine(line).trim().replace(/ +/g, " "))).toEqual([
    "100 40887500 mov byte ptr [rbp], sil",
    "104 f2460f108ce480000000 movsd xmm9, qword ptr [rsp+r12*8+0x80]",
    "10e 833de3feffffff cmp dword ptr [rel -0x8], 0xffffffff",
    "115 0f850c000000 jne 0x127",
    "11b 48bf0100000002000000 movabs rdi, 0x200000001",
    "125 ebd9 jmp 0x100",
  ]);
});

test("inspect shows the machine code of a program and of a module", () => {
  const cwd = folderWith({
    "p.lox": "fun f(x) { return x * 1.5; } for (var i = 0; i < 9; i = i + 1) f(i);",
    "m.wat":
      "(module (memory 1) (func $g) (func $f (param i32) (result i32) call $g (i32.load offset=4 (local.get 0))))",
  });
  const inspect = (file) => spillway(["inspect", file, "--method", "f", "--target", "native"], { cwd }).stdout;
  expect(inspect("p.lox")).toMatch(/Machine code with tree-scan.* f20f59\w+ +mulsd xmm/s);
  expect(inspect("m.wat")).toMatch(/ e8\w{8} +call g\n.*mov eax, dword ptr \[r15\+\w+\+0x4\]/s);
});
