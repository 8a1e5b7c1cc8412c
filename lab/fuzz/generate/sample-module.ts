/** A WebAssembly module with every kind of section and control flow, for mutation to start from. */

import { loadModule } from "../../wasm/load.ts";
import type { GuestModule } from "../../wasm/module.ts";

const TEXT = `(module
  (type $pair (func (param i32) (result i32 i64)))
  (import "host" "log" (func $log (param f64)))
  (import "host" "base" (global $base i32))
  (memory (export "memory") 1 2)
  (table $table 2 funcref)
  (global $total (mut i64) (i64.const 7))
  (elem (i32.const 0) $split $split)
  (data $bytes "abc")
  (start $begin)
  (func $begin
    (memory.init $bytes (i32.const 0) (i32.const 0) (i32.const 3))
    (memory.copy (i32.const 8) (i32.const 0) (memory.size))
    (table.set $table (i32.const 1) (ref.func $split)))
  (func $split (type $pair)
    (i32.div_s (local.get 0) (global.get $base))
    (i64.rotl (i64.extend_i32_u (local.get 0)) (global.get $total)))
  (func (export "sum") (param $n i32) (param $x f64) (param $r externref) (result f64) (local $i i32) (local $y f32)
    (block $done
      (loop $again
        (br_if $done (i32.ge_u (local.get $i) (local.get $n)))
        (block $odd
          (block $even
            (br_table $even $odd $done (i32.and (local.get $i) (i32.const 3))))
          (local.set $x (f64.add (local.get $x) (f64.load offset=8 (i32.shl (local.get $i) (i32.const 3))))))
        (global.set $total (call_indirect (type $pair) (local.get $i) (i32.const 0)))
        (if (result f32) (then (f32.sqrt (local.get $y))) (else (f32.demote_f64 (local.get $x))))
        (local.set $y)
        (i32.store8 (local.get $i) (i32.trunc_sat_f32_s (local.get $y)))
        (local.set $i (i32.add (local.get $i) (i32.const 1)))
        (br $again)))
    (if (ref.is_null (local.get $r)) (then (call $log (local.get $x)) (return (f64.const 0.5))))
    (if (i32.eqz (local.get $n)) (then (unreachable)))
    (select (local.get $x) (f64.promote_f32 (local.get $y)) (i64.eqz (global.get $total)))))`;

let sample: Promise<GuestModule> | undefined;

export function sampleModule(): Promise<GuestModule> {
  sample ??= loadModule(new TextEncoder().encode(TEXT), "sample.wat");
  return sample;
}
