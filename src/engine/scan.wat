;; Buckets the hit counters of one run, sixteen at a time.
;; Memory holds three arrays of $size bytes: the counters, their buckets, and the buckets ever seen. After them comes a
;; bit for each line of 64 counters that the last run touched, in words of 64 bits. Other lines keep their old buckets.
(module
  (import "engine" "memory" (memory 1))

  ;; One bit each for 1, 2, 3, 4-7, 8-15, 16-31, 32-127 and 128 up. V8 would build a `v128.const` anew at each turn.
  (global $small (mut v128) (v128.const i8x16 0 1 2 4 8 8 8 8 16 16 16 16 16 16 16 16))
  (global $large (mut v128) (v128.const i8x16 0 32 64 64 64 64 64 64 128 128 128 128 128 128 128 128))
  (global $nibble (mut v128) (v128.const i64x2 0x0f0f0f0f0f0f0f0f 0x0f0f0f0f0f0f0f0f))

  ;; Clears the counters, and returns whether any bucket is new. $size is a multiple of 256.
  (func (export "scan") (param $size i32) (result i32)
    (local $first i32) (local $at i32) (local $marks i32) (local $touched i64)
    (local $counts v128) (local $buckets v128) (local $new v128) (local $zero v128)
    (local $small v128) (local $large v128) (local $nibble v128)
    (local.set $small (global.get $small))
    (local.set $large (global.get $large))
    (local.set $nibble (global.get $nibble))
    (local.set $marks (i32.mul (local.get $size) (i32.const 3)))
    (loop $part
      ;; A run leaves most lines untouched, and a branch on each would often be mispredicted.
      (local.set $touched (i64.const 0))
      (local.set $at (i32.add (local.get $first) (i32.const 4096)))
      (local.set $at (select (local.get $at) (local.get $size) (i32.lt_u (local.get $at) (local.get $size))))
      (loop $lines
        (local.set $at (i32.sub (local.get $at) (i32.const 256)))
        ;; Narrowing with saturation keeps what is not zero so, and leaves four bytes for each line.
        (local.set $counts
          (i8x16.narrow_i16x8_s
            (i8x16.narrow_i16x8_s
              (v128.or
                (v128.or (v128.load (local.get $at)) (v128.load offset=16 (local.get $at)))
                (v128.or (v128.load offset=32 (local.get $at)) (v128.load offset=48 (local.get $at))))
              (v128.or
                (v128.or (v128.load offset=64 (local.get $at)) (v128.load offset=80 (local.get $at)))
                (v128.or (v128.load offset=96 (local.get $at)) (v128.load offset=112 (local.get $at)))))
            (i8x16.narrow_i16x8_s
              (v128.or
                (v128.or (v128.load offset=128 (local.get $at)) (v128.load offset=144 (local.get $at)))
                (v128.or (v128.load offset=160 (local.get $at)) (v128.load offset=176 (local.get $at))))
              (v128.or
                (v128.or (v128.load offset=192 (local.get $at)) (v128.load offset=208 (local.get $at)))
                (v128.or (v128.load offset=224 (local.get $at)) (v128.load offset=240 (local.get $at)))))))
        (local.set $touched
          (i64.or
            (i64.shl (local.get $touched) (i64.const 4))
            (i64.extend_i32_u (i32x4.bitmask (i32x4.ne (local.get $counts) (local.get $zero))))))
        (br_if $lines (i32.ne (local.get $at) (local.get $first))))
      (i64.store (local.get $marks) (local.get $touched))
      (block $done
        (loop $each
          (br_if $done (i64.eqz (local.get $touched)))
          (local.set $at (i32.add (local.get $first) (i32.shl (i32.wrap_i64 (i64.ctz (local.get $touched))) (i32.const 6))))
          (local.set $touched (i64.and (local.get $touched) (i64.sub (local.get $touched) (i64.const 1))))
          (loop $next
            (local.set $counts (v128.load (local.get $at)))
            (v128.store (local.get $at) (local.get $zero))
            ;; A swizzle gives 0 for an index above 15.
            (local.set $buckets
              (v128.or
                (i8x16.swizzle (local.get $small) (local.get $counts))
                (i8x16.swizzle
                  (local.get $large)
                  (v128.and (i16x8.shr_u (local.get $counts) (i32.const 4)) (local.get $nibble)))))
            (v128.store (i32.add (local.get $at) (local.get $size)) (local.get $buckets))
            (local.set $new
              (v128.or
                (local.get $new)
                (v128.andnot
                  (local.get $buckets)
                  (v128.load (i32.add (local.get $at) (i32.shl (local.get $size) (i32.const 1)))))))
            (br_if $next (i32.and (local.tee $at (i32.add (local.get $at) (i32.const 16))) (i32.const 63))))
          (br $each)))
      (local.set $marks (i32.add (local.get $marks) (i32.const 8)))
      (br_if $part (i32.lt_u (local.tee $first (i32.add (local.get $first) (i32.const 4096))) (local.get $size))))
    (v128.any_true (local.get $new))))
