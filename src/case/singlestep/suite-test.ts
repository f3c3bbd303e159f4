/** A test of SingleStepTests as the suite records it, whether it came as MOO or as JSON. */

export type SuiteCpu = '286' | '386';

/** In the order of the bits of a `REGS` chunk. */
// biome-ignore format: a table
export const REGISTERS_16 = [
  'ax', 'bx', 'cx', 'dx', 'cs', 'ss', 'ds', 'es', 'sp', 'bp', 'si', 'di', 'ip', 'flags',
] as const;

/** In the order of the bits of an `RG32` chunk, with `ax` standing for `eax` and so on. */
// biome-ignore format: a table
export const REGISTERS_32 = [
  'cr0', 'cr3', 'ax', 'bx', 'cx', 'dx', 'si', 'di', 'bp', 'sp', 'cs', 'ds', 'es', 'fs', 'gs', 'ss', 'ip', 'flags',
  'dr6', 'dr7',
] as const;

export type SuiteRegister = (typeof REGISTERS_32)[number];
export type SuiteRegisters = Partial<Record<SuiteRegister, number>>;

export interface SuiteState {
  regs: SuiteRegisters;
  /** Bytes by address. */
  ram: Map<number, number>;
}

export interface SuiteTest {
  cpu: SuiteCpu;
  index: number;
  name: string;
  /** The instruction, and the `hlt` that ends every test. */
  bytes: Uint8Array;
  initial: SuiteState;
  /** What changed, once the `hlt` had run. */
  final: SuiteState;
  /** The bits that are defined, for registers that have undefined ones. */
  defined: SuiteRegisters;
  /** The exception or interrupt that the CPU delivered. */
  vector?: number;
  hash?: string;
}

export const HLT = 0xf4;

export const UNSUPPORTED_SUITE = 'only the real-mode 80286 and 80386 suites of SingleStepTests can be read';
