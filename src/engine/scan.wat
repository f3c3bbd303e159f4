;; Buckets the hit counters of one run, sixteen at a time.
;; Memory holds three arrays of $size bytes: the counters, the buckets of the last run, and the buckets ever seen.
(module
  (import "engine" "memory" (memory 1))

  ;; One bit each for 1, 2, 3, 4-7, 8-15, 16-31, 32-127 and 128 up. V8 would build a `v128.const` anew at each turn.
  (global $small (mut v128) (v128.const i8x16 0 1 2 4 8 8 8 8 16 16 16 16 16 16 16 16))
  (global $large (mut v128) (v128.const i8x16 0 32 64 64 64 64 64 64 128 128 128 128 128 128 128 128))
  (global $nibble (mut v128) (v128.const i64x2 0x0f0f0f0f0f0f0f0f 0x0f0f0f0f0f0f0f0f))

  ;; Clears the counters, and returns whether any bucket is new. $size is a multiple of 64.
  (func (export "scan") (param $size i32) (result i32)
    (local $at i32) (local $last i32) (local $counts v128) (local $buckets v128) (local $new v128) (local $zero v128)
    (local $small v128) (local $large v128) (local $nibble v128)
    (local.set $small (global.get $small))
    (local.set $large (global.get $large))
    (local.set $nibble (global.get $nibble))
    (loop $line
      (local.set $last (i32.add (local.get $at) (local.get $size)))
      ;; A run leaves most lines of 64 counters untouched.
      (if
        (v128.any_true
          (v128.or
            (v128.or (v128.load (local.get $at)) (v128.load offset=16 (local.get $at)))
            (v128.or (v128.load offset=32 (local.get $at)) (v128.load offset=48 (local.get $at)))))
        (then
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
            (br_if $next (i32.and (local.tee $at (i32.add (local.get $at) (i32.const 16))) (i32.const 63)))))
        (else
          (v128.store (local.get $last) (local.get $zero))
          (v128.store offset=16 (local.get $last) (local.get $zero))
          (v128.store offset=32 (local.get $last) (local.get $zero))
          (v128.store offset=48 (local.get $last) (local.get $zero))
          (local.set $at (i32.add (local.get $at) (i32.const 64)))))
      (br_if $line (i32.lt_u (local.get $at) (local.get $size))))
    (v128.any_true (local.get $new))))
