;; Finds the words in which two arrays differ, sixteen at a time.
;; Memory holds the two arrays of $size bytes, a multiple of 256, and then room for a pair for each word.
(module
  (import "engine" "memory" (memory 1))

  ;; Writes the index and the flipped bits of each word that differs, and returns the number of words written.
  (func (export "diff") (param $size i32) (result i32)
    (local $first i32) (local $at i32) (local $right i32) (local $word i32) (local $out i32)
    (local $differing i64)
    (local.set $out (i32.shl (local.get $size) (i32.const 1)))
    (loop $part
      ;; A bit for each of 64 words, so that no branch depends on where they differ.
      (local.set $first (local.get $at))
      (loop $line
        (local.set $right (i32.add (local.get $size) (local.get $at)))
        (local.set $differing
          (i64.or
            (i64.shr_u (local.get $differing) (i64.const 16))
            (i64.shl
              (i64.extend_i32_u
                (i8x16.bitmask
                  (i8x16.narrow_i16x8_s
                    (i16x8.narrow_i32x4_s
                      (i32x4.ne (v128.load (local.get $at)) (v128.load (local.get $right)))
                      (i32x4.ne (v128.load offset=16 (local.get $at)) (v128.load offset=16 (local.get $right))))
                    (i16x8.narrow_i32x4_s
                      (i32x4.ne (v128.load offset=32 (local.get $at)) (v128.load offset=32 (local.get $right)))
                      (i32x4.ne (v128.load offset=48 (local.get $at)) (v128.load offset=48 (local.get $right)))))))
              (i64.const 48))))
        (br_if $line (i32.and (local.tee $at (i32.add (local.get $at) (i32.const 64))) (i32.const 255))))
      (block $done
        (loop $each
          (br_if $done (i64.eqz (local.get $differing)))
          (local.set $word
            (i32.add (local.get $first) (i32.shl (i32.wrap_i64 (i64.ctz (local.get $differing))) (i32.const 2))))
          (i32.store (local.get $out) (i32.shr_u (local.get $word) (i32.const 2)))
          (i32.store offset=4 (local.get $out)
            (i32.xor
              (i32.load (local.get $word))
              (i32.load (i32.add (local.get $size) (local.get $word)))))
          (local.set $out (i32.add (local.get $out) (i32.const 8)))
          (local.set $differing (i64.and (local.get $differing) (i64.sub (local.get $differing) (i64.const 1))))
          (br $each)))
      (br_if $part (i32.lt_u (local.get $at) (local.get $size))))
    (i32.shr_u (i32.sub (local.get $out) (i32.shl (local.get $size) (i32.const 1))) (i32.const 2))))
