import { Attr, Cr0, Cr4, DPL_SHIFT, Efer, Flag, MODE_NAMES, Mode, Seg, SystemType } from './architecture.js';
import { writeSegment } from './registers.js';
import { newState, type State, Word } from './state.js';
import { writeWide } from './wide.js';
import { INITIAL_FCW } from './x87-stack.js';

export const DR6_FIXED = 0xffff0ff0 | 0;
export const DR7_FIXED = 0x400;

/** The privilege level that a mode really runs at when `cpl` is asked for. */
export function levelIn(mode: Mode, cpl: number): number {
  if (mode === Mode.Real) return 0;
  return mode === Mode.V86 ? 3 : cpl;
}

function setSegments(state: State, mode: Mode, cpl: number): void {
  const level = cpl << DPL_SHIFT;
  const real = mode === Mode.Real || mode === Mode.V86;
  const big = mode === Mode.Prot16 || mode === Mode.Compat16 ? 0 : Attr.Big;
  for (let seg = Seg.Es; seg <= Seg.Gs; seg++) {
    const code = seg === Seg.Cs;
    const type = (code && mode !== Mode.V86 ? Attr.ReadableCode : Attr.Data) | level;
    const attr = type | Attr.Granular | (code && mode === Mode.Long64 ? Attr.Long : big);
    const flat = { selector: (code ? 0x8 : 0x10) | cpl, base: 0n, limit: 0xffffffff, attr };
    writeSegment(state, seg, real ? { selector: 0, base: 0n, limit: 0xffff, attr: type } : flat);
  }
  writeSegment(state, Seg.Tr, { selector: 0, base: 0n, limit: 0, attr: Attr.Present | SystemType.BusyTss });
  writeSegment(state, Seg.Ldtr, { selector: 0, base: 0n, limit: 0, attr: Attr.Present | SystemType.Ldt });
  writeSegment(state, Seg.Gdtr, { selector: 0, base: 0n, limit: 0xffff, attr: 0 });
  writeSegment(state, Seg.Idtr, { selector: 0, base: 0n, limit: 0xffff, attr: 0 });
}

function build(mode: Mode, cpl: number): State {
  const state = newState();
  const long = mode === Mode.Long64 || mode === Mode.Compat32 || mode === Mode.Compat16;
  state[Word.Cpl] = cpl;
  state[Word.Rflags] = Flag.AlwaysOne | (mode === Mode.V86 ? Flag.Virtual8086 : 0);
  state[Word.Cr0] = Cr0.ExtensionType | (mode === Mode.Real ? 0 : Cr0.Protection) | (long ? Cr0.Paging : 0);
  state[Word.Cr4] = Cr4.OsFxsr | Cr4.OsXmmExceptions | (long ? Cr4.Pae : 0);
  state[Word.Efer] = long ? Efer.LongModeEnable | Efer.LongModeActive : 0;
  state[Word.Dr6] = DR6_FIXED;
  state[Word.Dr7] = DR7_FIXED;
  state[Word.Xcr0] = 1;
  state[Word.Mxcsr] = 0x1f80;
  state[Word.Fcw] = INITIAL_FCW;
  writeWide(state, Word.Pat, 0x0007040600070406n);
  setSegments(state, mode, cpl);
  return state;
}

const MACHINES: readonly State[] = MODE_NAMES.flatMap((_, mode) =>
  [0, 1, 2, 3].map((cpl) => build(mode, levelIn(mode, cpl))),
);

/** The starting machine of a mode and privilege level. It is shared: copy it before changing it. */
export function startingMachine(mode: Mode, cpl: number): State {
  return MACHINES[mode * 4 + cpl];
}
