import { expect, test } from 'vitest';
import { reference } from '../harness/reference.fixture.js';
import { manual } from '../x86/manual.fixture.js';
import { prefixTraits } from './prefix-traits.js';
import { Trait } from './trait.js';

// What each prefix means to an instruction is from the SDM, volume 2, sections 2.1.1 and 2.2.1.
test.each([
  ['long64', '01 d8', []],
  ['long64', '66 67 64 01 03', []],
  ['long64', 'f3 48 a5', []],
  ['long64', '64 67 d7', []],
  ['long64', 'f3 48 0f b8 c3', []],
  ['long64', '48 66 01 d8', [Trait.StrayRex]],
  ['long64', 'f2 f3 a6', [Trait.TwoRepeats]],
  ['long64', '64 65 01 03', [Trait.TwoOverrides]],
  ['long64', '64 66 64 01 03', [Trait.Doubled]],
  ['long64', 'f0 f0 01 03', [Trait.Doubled]],
  ['long64', '66 f2 0f 58 c1', [Trait.SizeWithMandatory]],
  ['long64', '66 48 01 d8', [Trait.SizeWithRexW]],
  ['long64', 'f3 01 d8', [Trait.SpareRepeat]],
  ['long64', '66 00 d8', [Trait.SpareOperandSize]],
  ['long64', '67 01 d8', [Trait.SpareAddressSize]],
  ['long64', '64 01 d8', [Trait.SpareOverride]],
  ['long64', '26 01 03', [Trait.SpareOverride]],
  ['compat32', '26 01 03', []],
  ['long64', '48 00 d8', [Trait.SpareRexW]],
  ['long64', '44 0f fe 03', [Trait.RexOnMmx]],
  ['long64', '41 0f fe c3', [Trait.RexOnMmx]],
  ['long64', '41 0f fe 03', []],
  ['long64', '41 f2 f3 67 00 d8', [Trait.StrayRex, Trait.TwoRepeats, Trait.SpareRepeat, Trait.SpareAddressSize]],
])('in %s the prefixes of %s have the traits %j', (mode, code, traits) => {
  const [instruction] = reference(manual('', `${mode}/3`, code, {})).instructions;
  expect(instruction.bytes).toHaveLength(code.split(' ').length);
  expect(prefixTraits(instruction)).toEqual(traits);
});
