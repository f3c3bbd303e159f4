import type { Draft } from './draft.js';
import type { Random } from './random.js';

/** Changes a draft. `donor` is another input of the corpus. */
export type Mutator = (draft: Draft, random: Random, donor: Uint8Array) => void;

const EDGE_VALUES = [0, 1, -1, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xffff, 0x10000, 0x7fffffff, -0x80000000];

/** From 1 to `most`, and mostly short. */
function chunkSize(random: Random, most: number): number {
  return 1 + random.below(Math.min(most, 2 << random.below(5)));
}

const insertRandom: Mutator = (draft, random) => {
  const at = random.below(draft.length + 1);
  const count = chunkSize(random, 32);
  if (draft.open(at, count)) random.fill(draft.bytes, at, at + count);
};

/** Makes a mutator that needs a byte to work on, and is given its place. */
function atByte(change: (draft: Draft, at: number, random: Random) => void): Mutator {
  return (draft, random, donor) => {
    if (draft.length === 0) insertRandom(draft, random, donor);
    else change(draft, random.below(draft.length), random);
  };
}

const flipBit = atByte(({ bytes }, at, random) => {
  bytes[at] ^= 1 << random.below(8);
});

const setByte = atByte(({ bytes }, at, random) => {
  bytes[at] = random.word();
});

const nudge = atByte(({ bytes }, at, random) => {
  bytes[at] += (1 + random.below(8)) * (random.oneIn(2) ? 1 : -1);
});

const setEdgeValue = atByte(({ bytes, length }, at, random) => {
  const value = random.pick(EDGE_VALUES);
  const size = Math.min(1 << random.below(3), length - at);
  for (let byte = 0; byte < size; byte++) bytes[at + byte] = value >> (byte * 8);
});

const removeChunk = atByte((draft, at, random) => draft.remove(at, chunkSize(random, draft.length - at)));

const copyChunk = atByte(({ bytes, length }, at, random) => {
  const from = random.below(length);
  const count = chunkSize(random, length - Math.max(at, from));
  for (let byte = 0; byte < count; byte++) bytes[at + byte] = bytes[from + byte];
});

const insertFromDonor: Mutator = (draft, random, donor) => {
  if (donor.length === 0) return;
  const from = random.below(donor.length);
  draft.insert(random.below(draft.length + 1), donor, from, from + chunkSize(random, donor.length - from));
};

/** Mutators that know nothing of the format. One that is listed twice is picked twice as often. */
// biome-ignore format: a table
export const BYTE_MUTATORS: readonly Mutator[] = [
  flipBit, flipBit, flipBit, setByte, setByte, nudge, nudge, setEdgeValue, insertRandom, removeChunk, copyChunk,
  insertFromDonor,
];
