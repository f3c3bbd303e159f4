import { expect, test } from 'vitest';
import { NO_COMPANIONS } from './companions.js';
import { convertTest } from './convert.js';
import { parseSuiteTest } from './json.js';
import { delivered286, type JsonTest, test286, test386 } from './moo.fixture.js';

const LOCK = '286 allows lock on any instruction';
const STACK = '286 raises #GP and not #SS at the end of ss';

function convert(json: JsonTest): ReturnType<typeof convertTest> {
  return convertTest(parseSuiteTest({ ...json }, 0), NO_COMPANIONS);
}

test.each<[string, JsonTest, string | undefined]>([
  ['lock nop', test286('f090'), LOCK],
  ['lock add al,bl', test286('f000d8'), LOCK],
  ['lock cmp [bx],1', test286('f0803f01'), LOCK],
  ['lock add [bx],al', test286('2ef00007'), undefined],
  ['lock neg byte [bx]', test286('f0f61f'), undefined],
  ['lock lea ax,ax, which is invalid anyway', delivered286('f08dc0', 6), undefined],
  ['lock nop on a 386', test386('f090'), undefined],
  ['11 bytes', delivered286(`${'2e'.repeat(10)}90`, 13), '286 limits an instruction to 10 bytes'],
  ['10 bytes', test286(`${'2e'.repeat(9)}90`), undefined],
  ['mov ax,fs', delivered286('8ce0', 6), '286 has no fs or gs'],
  ['mov ax,(segment 6)', delivered286('8cf0', 6), undefined],
  ['lodsw at 0xffff', delivered286('ad', 13, { si: 0xffff }), '286 advances a string instruction that faults'],
  ['lodsw', test286('ad'), undefined],
  ['mov ax,[bp-1]', delivered286('8b46ff', 13), STACK],
  ['mov ax,ss:[bx]', delivered286('368b07', 13, { bx: 0xffff }), STACK],
  ['les ax,[bp+si]', delivered286('c402', 13, { bp: 0xfff0, si: 0xd }), STACK],
  ['leave', delivered286('c9', 13, { bp: 0xffff }), STACK],
  ['retf', delivered286('cb', 13, { sp: 0xfffd }), STACK],
  ['pusha', delivered286('60', 13, { sp: 15 }), STACK],
  ['mov ax,ds:[bp-1]', delivered286('363e8b46ff', 13), undefined],
  ['mov ax,[0xffff]', delivered286('8b06ffff', 13), undefined],
  ['push [bx]', delivered286('ff37', 13, { bx: 0xffff, sp: 3 }), undefined],
])('%s', (_, json, reason) => {
  const { testCase, skip } = convert(json);
  expect(skip).toBe(reason);
  expect(testCase.final === undefined).toBe(reason !== undefined);
});

test('popf on a 286 is held to every flag but IOPL and NT', () => {
  expect(convert(test286('9d')).testCase.ignore).toEqual({ rflags: 0x7000n });
});
