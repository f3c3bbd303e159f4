import type { Random } from '../engine/random.js';
import { encodeInput, PLAIN_OPTIONS, parseInput } from '../input/encode.js';
import { LEVEL_SHIFT, MACHINE_NAMES, Option } from '../input/format.js';
import type { Profile } from '../input/profile.js';
import { OP_NAMES } from '../x86/ops.js';
import { CaseGenerator } from './generate.js';

const STREAM_SIZE = 32;

/**
 * Inputs that no feedback has shaped: half are random bytes as code, and half well-formed instructions. Random options
 * would withhold half the ops and tell nothing, so one input in eight withholds one. For other targets all are aimed.
 */
export function* randomInputs(random: Random, profile: Profile, count: number): Generator<Uint8Array> {
  const generator = new CaseGenerator(random, profile);
  for (let made = 0; made < count; made++) {
    const { coreOnly } = profile.limits;
    const withheld = coreOnly && random.oneIn(8) ? [random.pick(OP_NAMES)] : [];
    if (coreOnly && random.oneIn(2)) {
      const bits = random.pick(profile.machines);
      const options = {
        ...PLAIN_OPTIONS,
        machine: MACHINE_NAMES[bits & Option.Machine],
        cpl: bits >> LEVEL_SHIFT,
        withheld,
      };
      yield encodeInput({ options, writes: [], stream: random.fill(new Uint8Array(STREAM_SIZE)) });
    } else {
      const parts = parseInput(generator.generate(random.pick(profile.forms)).input);
      yield encodeInput({ ...parts, options: { ...parts.options, withheld } });
    }
  }
}
