/** `npm run tables:check [COUNT]`: compares the decoder with iced-x86 on COUNT byte strings a mode. */
import { disagreement, randomCode } from '../../src/case/iced-agreement.fixture.js';
import { Random } from '../../src/engine/random.js';
import { hexBytes } from '../../src/platform/text.js';

const count = Number(process.argv[2] ?? 10_000_000);
for (const bits of [16, 32, 64]) {
  const random = new Random(1, bits);
  const code = new Uint8Array(16);
  const kinds = new Map();
  for (let done = 0; done < count; done++) {
    const found = disagreement(randomCode(random, code), bits);
    if (found)
      kinds.set(
        `${found.ours.mnemonic} against ${found.theirs.mnemonic}`,
        `${hexBytes(code)} ${found.ours.length}/${found.theirs.length}`,
      );
  }
  console.log(`${bits}-bit: ${count} strings, ${kinds.size} kinds of unexplained difference`);
  for (const [kind, example] of kinds) console.log(`  ${kind}: ${example}`);
  if (kinds.size > 0) process.exitCode = 1;
}
