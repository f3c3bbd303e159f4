/** What makes a VEX, EVEX or XOP encoding of a row valid. The names are the words of the unimplemented tables. */
export enum VectorRule {
  /** vvvv names a register. Without this it must be all ones. */
  vvvv = 1 << 0,
  /** ModRM's reg, or vvvv or r/m, names one of only eight registers: a mask or a tile. */
  reg8 = 1 << 1,
  vvvv8 = 1 << 2,
  rm8 = 1 << 3,
  /** ModRM's reg names a general register, so EVEX.R' must be clear. */
  reg16 = 1 << 4,
  /** Memory needs a SIB byte. */
  sib = 1 << 5,
  /** The SIB index is a vector register. */
  vsib = 1 << 6,
  /** The registers must all differ. */
  distinct = 1 << 7,
  /** The destination must differ from the sources. */
  distinctTarget = 1 << 8,
  mask = 1 << 9,
  needsMask = 1 << 10,
  zeroing = 1 << 11,
  /** r/m is the destination, and memory cannot be zero-masked. */
  store = 1 << 12,
  broadcast = 1 << 13,
  /** EVEX.b on registers picks rounding or suppresses exceptions. */
  rounding = 1 << 14,
}
