/** Drawn faults that are left out, each with the proof that it changes nothing. `after` is the changed line. */
export const HARMLESS: readonly { file: string; after: string; why: string }[] = [];
