import { expect, test } from 'vitest';
import { packageFile } from '../platform/package.js';
import { SideThread } from '../platform/side-thread.js';
import { disassemble } from './disassemble.js';
import { keepIcedAside } from './iced.js';

const THREAD = packageFile('dist', 'iced-thread.js');

test('the thread disassembles, call after call, as the manual reads', () => {
  keepIcedAside(THREAD);
  expect(disassemble(Uint8Array.of(0x48, 0x01, 0xd8), 64)).toBe('add rax,rbx');
  for (let rip = 0x100n; rip < 0x900n; rip++)
    expect(disassemble(Uint8Array.of(0xeb, 0x10), 32, rip)).toBe(`jmp 0x${(rip + 0x12n).toString(16)}`);
});

test('a job that fails or is unknown throws in the caller, and the thread goes on', () => {
  const thread = new SideThread(THREAD);
  expect(() => thread.call('assemble', [])).toThrow('no job named assemble');
  expect(() => thread.call('disassemble', [Uint8Array.of(0x90), 48])).toThrow(/bitness/i);
  expect(thread.call('steady code', ['\x8b\x06', 64])).toBe(true);
  expect(thread.call('steady code', ['\x8b\x00', 64])).toBe(false);
});
