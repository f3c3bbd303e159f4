/**
 * Traits are things that an instruction of any kind can have. In a case from which everything else has been taken
 * away, a trait that is left is one that the bug needs. None of them knows any emulator.
 */
export enum Trait {
  StrayRex = 'REX before another prefix',
  TwoRepeats = 'both f2 and f3',
  TwoOverrides = 'more than one segment override',
  Doubled = 'a prefix given twice',
  SizeWithMandatory = '66 beside a mandatory f2 or f3',
  SizeWithRexW = '66 beside REX.W',
  SpareRepeat = 'a needless f2 or f3',
  SpareOperandSize = 'a needless 66',
  SpareAddressSize = 'a needless 67',
  SpareOverride = 'a needless segment override',
  SpareRexW = 'a needless REX.W',
  RexOnMmx = 'REX.R or REX.B on an MMX register',
  SpareVexBit = 'a VEX bit that only 64-bit mode reads',
  SpareLength = 'a needless VEX.L',
  IndexFour = 'vector register 4 as index',
  UnmaskedCount = 'a shift count that needs masking',
  RipAndImmediate = 'a rip-relative address before an immediate',
  EqualRegisters = 'one vector register as both operands',
}
