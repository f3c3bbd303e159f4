import type { InferredOptionTypes, Options } from 'yargs';

export enum Exit {
  NoBug = 0,
  Bugs = 1,
  BadUsage = 2,
  OwnFailure = 3,
}

export type Flags = Record<string, Options>;

/** Flag values by their names as typed, and the words that are not flags. */
export type Arguments<F extends Flags> = InferredOptionTypes<F> & { words: string[] };

export interface Command<F extends Flags = Flags> {
  /** The words that follow the command's name, for its help: `FILE…`. Without it, none are allowed. */
  words?: string;
  flags: F;
  /** Each is the text after `emufuzz`, and what it does. */
  examples: readonly (readonly [string, string])[];
  run(args: Arguments<F>): Promise<Exit>;
}

/** Infers the types of a command's arguments from its flags. */
export function defineCommand<const F extends Flags>(command: Command<F>): Command<F> {
  return command;
}
