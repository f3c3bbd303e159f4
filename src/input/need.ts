/** What a run wants next from the stream. */
export enum Need {
  /** The next instruction, if the run is to go on. */
  Instruction,
  /** The rest of an instruction that is cut off. */
  Code,
  Data,
  /** Part of a descriptor table or the TSS. */
  Table,
  /** The byte that picks whether an op fails. */
  Pick,
}

export interface StreamGrower {
  /** May append to the input, and returns its length. */
  grow(need: Need, size: number): number;
  /** Hears that `steps` instructions have used the input up to `position`. It may cut the input there, and says whether it did. */
  cut(steps: number, position: number): boolean;
}
