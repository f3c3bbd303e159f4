;; Buckets the hit counters of one run, sixteen at a time.
;; Memory holds three arrays of $size bytes: the counters, the buckets of the last run, and the buckets ever seen.
(module
  (import "engine" "memory" (memory 1))

  ;; Clears the counters, and returns whether any bucket is new.
  (func (export "scan") (param $size i32) (result i32)
    (local $at i32) (local $counts v128) (local $buckets v128) (local $new v128)
    (loop $next
      (local.set $counts (v128.load (local.get $at)))
      (v128.store (local.get $at) (v128.const i64x2 0 0))
      ;; One bit each for 1, 2, 3, 4-7, 8-15, 16-31, 32-127 and 128 up. A swizzle gives 0 for an index above 15.
      (local.set $buckets
        (v128.or
          (i8x16.swizzle (v128.const i8x16 0 1 2 4 8 8 8 8 16 16 16 16 16 16 16 16) (local.get $counts))
          (i8x16.swizzle
            (v128.const i8x16 0 32 64 64 64 64 64 64 128 128 128 128 128 128 128 128)
            (i8x16.shr_u (local.get $counts) (i32.const 4)))))
      (v128.store (i32.add (local.get $at) (local.get $size)) (local.get $buckets))
      (local.set $new
        (v128.or
          (local.get $new)
          (v128.andnot
            (local.get $buckets)
            (v128.load (i32.add (local.get $at) (i32.shl (local.get $size) (i32.const 1)))))))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $size))))
    (v128.any_true (local.get $new))))
