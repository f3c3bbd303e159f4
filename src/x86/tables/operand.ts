export enum OperandKind {
  /** ModRM's r/m: a general register or memory. */
  RegisterOrMemory,
  /** ModRM's reg: a general register. */
  Register,
  /** The opcode's low three bits. */
  OpcodeRegister,
  /** VEX.vvvv. */
  VexRegister,
  /** The general register `Operand.fixed`. */
  FixedRegister,
  /** The segment register `Operand.fixed`. */
  FixedSegment,
  Segment,
  Control,
  Debug,
  Xmm,
  XmmOrMemory,
  /** VEX.vvvv, as a vector register. */
  VexXmm,
  Mmx,
  MmxOrMemory,
  /** ModRM's r/m: a register of the x87's stack. */
  Stack,
  StackTop,
  /** The element of a string instruction. */
  Element,
  One,
  // The kinds from here on take bytes after ModRM.
  Immediate,
  /** A byte whose upper four bits name a vector register. */
  ImmediateXmm,
  /** Sign-extended to the operand size. */
  SignedImmediate,
  /** A displacement from the next instruction. */
  Relative,
  /** An address of the address size, with no ModRM. */
  Offset,
}

/** A positive width is a size in bytes. The others follow the instruction's operand size. */
export enum Width {
  Unsized = 0,
  Byte = 1,
  Full = -1,
  WordOrDword = -2,
  DwordOrQword = -3,
  Native = -4,
}

/** The bytes that an immediate of this width takes in an instruction of this operand size. */
export function immediateSize(width: number, operandSize: number): number {
  return width > 0 ? width : Math.min(operandSize, width === Width.Full ? 8 : 4);
}

export interface Operand {
  readonly kind: OperandKind;
  readonly width: number;
  readonly fixed: number;
  /** What r/m may be, where it may not be both. */
  readonly only: 'register' | 'memory' | undefined;
}

const KINDS: Record<string, readonly [OperandKind, Operand['only']?]> = {
  E: [OperandKind.RegisterOrMemory],
  M: [OperandKind.RegisterOrMemory, 'memory'],
  R: [OperandKind.RegisterOrMemory, 'register'],
  G: [OperandKind.Register],
  Z: [OperandKind.OpcodeRegister],
  B: [OperandKind.VexRegister],
  A: [OperandKind.FixedRegister],
  S: [OperandKind.Segment],
  C: [OperandKind.Control],
  D: [OperandKind.Debug],
  V: [OperandKind.Xmm],
  W: [OperandKind.XmmOrMemory],
  U: [OperandKind.XmmOrMemory, 'register'],
  N: [OperandKind.XmmOrMemory, 'memory'],
  H: [OperandKind.VexXmm],
  P: [OperandKind.Mmx],
  Q: [OperandKind.MmxOrMemory],
  T: [OperandKind.MmxOrMemory, 'register'],
  F: [OperandKind.Stack, 'register'],
  L: [OperandKind.ImmediateXmm],
  X: [OperandKind.Element],
  I: [OperandKind.Immediate],
  K: [OperandKind.SignedImmediate],
  J: [OperandKind.Relative],
  O: [OperandKind.Offset],
};

const WIDTHS: Record<string, number> = {
  '': Width.Unsized,
  b: Width.Byte,
  w: 2,
  d: 4,
  q: 8,
  t: 10,
  x: 16,
  qq: 32,
  v: Width.Full,
  z: Width.WordOrDword,
  y: Width.DwordOrQword,
  n: Width.Native,
};

function fixed(kind: OperandKind, width: number, number: number): Operand {
  return { kind, width, fixed: number, only: undefined };
}

const known = new Map<string, Operand>([
  ['1', fixed(OperandKind.One, 1, 0)],
  ['cl', fixed(OperandKind.FixedRegister, 1, 1)],
  ['st', fixed(OperandKind.StackTop, 10, 0)],
  ['dx', fixed(OperandKind.FixedRegister, 2, 2)],
  ...['es', 'cs', 'ss', 'ds', 'fs', 'gs'].map((name, seg): [string, Operand] => [
    name,
    fixed(OperandKind.FixedSegment, 2, seg),
  ]),
]);

/**
 * Reads an operand in the notation of the manual's opcode maps: a capital for where it is (`KINDS`) and a small letter
 * for its width (`WIDTHS`). Ours alone are `A` (the accumulator), `Z` (in the opcode), `K` (a sign-extended
 * immediate), `N` (a vector in memory), `T` (an MMX register in r/m), `F` (`st(i)`) and the widths `t` (ten bytes) and `n`
 * (that of a control register). `x` is always 16 bytes and `qq` 32: each vector length has its own row.
 */
export function parseOperand(text: string): Operand {
  let operand = known.get(text);
  if (!operand) {
    const kind = KINDS[text[0]];
    const width = WIDTHS[text.slice(1)];
    if (!kind || width === undefined) throw new Error(`parseOperand: unknown operand ${text}`);
    operand = { kind: kind[0], width, fixed: 0, only: kind[1] };
    known.set(text, operand);
  }
  return operand;
}

/** An `xmm` or `ymm` register, or memory in its place. */
export function isVector({ kind }: Operand): boolean {
  return (kind >= OperandKind.Xmm && kind <= OperandKind.VexXmm) || kind === OperandKind.ImmediateXmm;
}

export function isMmx({ kind }: Operand): boolean {
  return kind === OperandKind.Mmx || kind === OperandKind.MmxOrMemory;
}
