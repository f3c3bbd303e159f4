import { byRow } from '../../x86/tables/by-row.js';
import { ROWS } from '../../x86/tables/index.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import { operationOf } from '../float/siblings.js';
import { familyOf } from '../traits.js';

/** Instructions that emulators tend to write as one routine, or around one. A fault that several have is likely one. */

/** The rules that say which unit runs a row. */
export const UNIT = Rule.X87 | Rule.Avx | Rule.Mmx | Rule.Sse;

export interface Kin {
  /** A word for the ids of its bins. */
  name: string;
  /** Of `routineOf`. */
  members: RegExp;
  /** Two that fail alike in a wide kin may well be two faults, so it takes a third, or coverage, to merge them. */
  wide?: boolean;
}

// biome-ignore format: a table
const KINS: readonly Kin[] = [
  { name: 'addition', members: /^(add|adc|sub|sbb|cmp|inc|dec|neg|xadd|cmpxchg)$/, wide: true },
  { name: 'logic', members: /^(and|or|xor|test|not)$/, wide: true },
  { name: 'shift', members: /^(shl|shr|sar|ro[lr]|rc[lr])$/, wide: true },
  { name: 'double shift', members: /^sh[lr]d$/ },
  { name: 'vex shift', members: /^(shlx|shrx|sarx|rorx)$/, wide: true },
  { name: 'multiply', members: /^(i?mul|mulx)$/ },
  { name: 'divide', members: /^i?div$/ },
  { name: 'adx', members: /^ad[co]x$/ },
  { name: 'ascii adjust', members: /^aa[as]$/ },
  { name: 'ascii scale', members: /^aa[md]$/ },
  { name: 'decimal adjust', members: /^da[as]$/ },
  { name: 'bit scan', members: /^bs[fr]$/ },
  { name: 'zero count', members: /^[lt]zcnt$/ },
  { name: 'lowest bit', members: /^bls(r|msk|i)$/, wide: true },
  { name: 'bit gather', members: /^p(dep|ext)$/ },
  { name: 'extension', members: /^mov(zx|sx|sxd)$/ },
  { name: 'condition', members: /^(j|set|cmov)cc$/ },
  { name: 'counted branch', members: /^(loop|jcxz)$/ },
  { name: 'near branch', members: /^(jmp|call|ret)$/, wide: true },
  { name: 'wide exchange', members: /^cmpxchg(8|16)b$/ },
  { name: 'string', members: /^(movs|cmps|stos|lods|scas)$/, wide: true },
  { name: 'stack', members: /^(push|pop|pusha|popa|enter|leave)$/, wide: true },
  { name: 'flags in ah', members: /^[ls]ahf$/ },
  { name: 'ignored hint', members: /^(nop|reservednop|prefetch.*|cldemote|rdsspd|endbr\d+)$/ },
  { name: 'fence', members: /^[lms]fence$/ },
  { name: 'flush', members: /^cl(flush|flushopt|wb)$/ },

  { name: 'segment load', members: /^(mov sreg|pop sreg|a far pointer load)$/ },
  { name: 'far branch', members: /^(jmp|call) far$/ },
  { name: 'far return', members: /^(retf|iret)$/ },
  { name: 'sysenter', members: /^sys(enter|exit)$/ },
  { name: 'interrupt', members: /^int[13o]?$/ },
  { name: 'port', members: /^(in|out)s?$/ },
  { name: 'flags image', members: /^p(ush|op)f$/ },
  { name: 'interrupt flag', members: /^(cli|sti)$/ },
  { name: 'selector store', members: /^(sldt|str|mov from sreg)$/ },
  { name: 'descriptor query', members: /^(lar|lsl|ver[rw])$/ },
  { name: 'control write', members: /^(mov cr|clts|lmsw)$/ },
  { name: 'base read', members: /^rd[fg]sbase$/ },
  { name: 'base write', members: /^wr[fg]sbase$/ },
  { name: 'mxcsr', members: /^v?(ld|st)mxcsr$/ },
  { name: 'fxsave image', members: /^fx(save|rstor)(64)?$/ },

  { name: 'lane extract', members: /^(pextr[bwd]|extractps)$/ },
  { name: 'lane insert', members: /^pinsr[bwd]$/ },
  { name: 'lane shift', members: /^ps(ll|rl|ra)[wdq]$/ },
  { name: 'variable shift', members: /^ps(ll|rl|ra)v[dq]$/ },
  { name: 'byte shift', members: /^ps[lr]ldq$/ },
  { name: 'lane sum', members: /^p(add|sub)[bwdq]$/, wide: true },
  { name: 'saturation', members: /^(p(add|sub)u?s[bw]|pack[su]s(wb|dw))$/, wide: true },
  { name: 'horizontal sum', members: /^ph(add|sub)(w|d|sw)$/ },
  { name: 'lane comparison', members: /^pcmp(eq|gt)[bwdq]$/, wide: true },
  { name: 'lane extreme', members: /^p(min|max)[su][bwd]$/, wide: true },
  { name: 'lane product', members: /^pmul(l[wd]|hu?w|u?dq|hrsw)$/, wide: true },
  { name: 'lane average', members: /^pavg[bw]$/ },
  { name: 'lane sign', members: /^psign[bwd]$/ },
  { name: 'lane magnitude', members: /^pabs[bwd]$/ },
  { name: 'lane extension', members: /^pmov[sz]x..$/ },
  { name: 'unpack', members: /^p?unpck.*$/ },
  { name: 'word shuffle', members: /^pshuf([hl]?w|d)$/ },
  { name: 'float shuffle', members: /^shufp[sd]$/ },
  { name: 'duplicate', members: /^mov(s[lh]|d)dup$/ },
  { name: 'blend', members: /^(blendp[sd]|pblend[wd])$/ },
  { name: 'variable blend', members: /^(blendvp[sd]|pblendvb)$/ },
  { name: 'sign mask', members: /^(movmskp[sd]|pmovmskb)$/ },
  { name: 'vector logic', members: /^(p(andn?|x?or)|(andn?|x?or)p[sd])$/, wide: true },
  { name: 'vector move', members: /^(mov([au]p[sd]|dq[au]|nt(p[sd]|dqa?))|lddqu)$/, wide: true },
  { name: 'half move', members: /^mov([lh]p[sd]|hlps|lhps)$/, wide: true },
  { name: 'quadword move', members: /^mov(q|q2dq|dq2q)$/ },
  { name: 'scalar move', members: /^movs[sd]$/ },
  { name: 'byte mask', members: /^maskmov(q|dqu)$/ },
  { name: 'masked move', members: /^(maskmovp[sd]|pmaskmov[dq])$/ },
  { name: 'broadcast', members: /^p?broadcast.*$/ },
  { name: 'lane permute', members: /^permilp[sd]$/ },
  { name: 'permute', members: /^perm(p[sd]|[dq])$/ },
  { name: 'half permute', members: /^perm2[fi]128$/ },
  { name: 'half insert', members: /^insert[fi]128$/ },
  { name: 'half extract', members: /^extract[fi]128$/ },
  { name: 'vector test', members: /^(ptest|testp[sd])$/ },
  { name: 'string compare', members: /^pcmp[ei]str$/ },
  { name: 'sha', members: /^sha\d.*$/, wide: true },

  { name: 'float arithmetic', members: /^(add|sub|addsub|mul|div|sqrt|dp) of floats$/, wide: true },
  { name: 'horizontal arithmetic', members: /^h(add|sub) of floats$/ },
  { name: 'float extreme', members: /^(min|max) of floats$/ },
  { name: 'float order', members: /^u?comi of floats$/ },
  { name: 'reciprocal', members: /^(rcp|rsqrt) of floats$/ },
  { name: 'float to integer', members: /^cvtt? to integer$/ },
  { name: 'float resize', members: /^cvtp(s2pd|d2ps)$/ },
  { name: 'x87 arithmetic', members: /^f(add|sub|mul|div|sqrt)$/, wide: true },
  { name: 'x87 remainder', members: /^fprem1?$/ },
  { name: 'x87 sign', members: /^f(chs|abs)$/ },
  { name: 'x87 trigonometry', members: /^f(sin|cos|sincos|ptan)$/ },
  { name: 'x87 logarithm', members: /^fyl2x(p1)?$/ },
  { name: 'x87 comparison', members: /^f(u?com|tst)$/ },
  { name: 'x87 order', members: /^fu?comi$/ },
  { name: 'x87 store', members: /^f(st|ist|isttp|bstp)$/ },
  { name: 'x87 load', members: /^f(i|b)?ld(1|z| constant)?$/, wide: true },
  { name: 'x87 free', members: /^ffreep?$/ },
  { name: 'x87 rotate', members: /^f(inc|dec)stp$/ },
  { name: 'x87 control load', members: /^f(ldcw|ldenv|rstor)$/ },
  { name: 'x87 image store', members: /^fn(stenv|save)$/ },
  { name: 'x87 relic', members: /^fn(eni|disi|setpm)$/ },
];

/** The name shared by the rows of one instruction, in any width, format and encoding. */
export const routineOf = byRow((row) => {
  const family = row.code.startsWith('8c ') ? 'mov from sreg' : familyOf(row);
  if (/^xsave(opt)?(64)?$/.test(family)) return 'xsave';
  // Their tables are data, which no coverage shows to be shared.
  if (/^v?aes/.test(family)) return 'aes';
  const isVector = row.vectorSize > 0 || row.rules & Rule.X87;
  return isVector ? operationOf(row) : family;
});

export const kinOf = byRow((row): Kin => {
  const routine = routineOf(row);
  return KINS.find(({ members }) => members.test(routine)) ?? { name: routine, members: /^$/ };
});

let rowsByKin: Map<string, Row[]> | undefined;

/** The rows of a row's kin, itself included, in the order of the tables. */
export function relativesOf(row: Row): readonly Row[] {
  if (!rowsByKin) {
    rowsByKin = new Map();
    for (const each of ROWS.filter(({ run }) => run))
      rowsByKin.set(kinOf(each).name, [...(rowsByKin.get(kinOf(each).name) ?? []), each]);
  }
  return rowsByKin.get(kinOf(row).name) ?? [row];
}

/** The first row of each instruction in a row's kin. */
export const routinesOf = byRow((row): readonly Row[] =>
  relativesOf(row).filter((each, at, all) => all.findIndex((other) => routineOf(other) === routineOf(each)) === at),
);
