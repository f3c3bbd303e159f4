import { readFileSync } from 'node:fs';
import yargs from 'yargs';
import { UsageError } from '../platform/errors.js';
import { packageFile } from '../platform/package.js';
import { suggestion } from '../platform/text.js';
import { quoted } from '../platform/typed-in.js';
import type { Arguments, Command, Flags } from './command.js';
import { COMMANDS } from './commands.js';

/** Parsing and help, by yargs. */

function parser(words: readonly string[]): ReturnType<typeof yargs> {
  return yargs(words as string[])
    .scriptName('emufuzz')
    .detectLocale(false)
    .version(false)
    .help(false)
    .wrap(Math.min(process.stdout.columns ?? 100, 120))
    .parserConfiguration({
      'camel-case-expansion': false,
      'dot-notation': false,
      'greedy-arrays': false,
      'parse-numbers': false,
      'parse-positional-numbers': false,
    })
    .fail((message) => {
      throw new UsageError(
        message.replace(/^Not enough arguments following: (.*)/, '--$1 needs a value').replace(/\s+/g, ' '),
      );
    });
}

export function version(): string {
  return JSON.parse(readFileSync(packageFile('package.json'), 'utf8')).version;
}

export function generalHelp(): Promise<string> {
  const help = parser([]).usage('emufuzz <command>\n\nCoverage-guided fuzzing for x86 instruction emulators.');
  for (const [name, { summary }] of Object.entries(COMMANDS)) help.command(name, summary);
  return help
    .example('emufuzz fuzz --time 30s', 'Fuzz the core')
    .epilogue('For its flags: emufuzz <command> --help')
    .getHelp();
}

export function commandHelp(name: string, command: Command): Promise<string> {
  const help = parser([]).usage(`emufuzz ${[name, command.words ?? []].flat().join(' ')}\n\n${COMMANDS[name].summary}`);
  for (const [words, effect] of command.examples) help.example(`emufuzz ${words}`, effect);
  return help.options(command.flags).getHelp();
}

export function parseArguments(name: string, command: Command, words: readonly string[]): Arguments<Flags> {
  const flags = Object.entries(command.flags);
  const {
    _: rest,
    $0: _script,
    ...values
  } = parser(words)
    .options(command.flags)
    .requiresArg(flags.filter(([, { type }]) => type !== 'boolean').map(([flag]) => flag))
    .parseSync();
  const known = flags.flatMap(([flag, { alias }]) => [flag, alias ?? []].flat());
  for (const [flag, value] of Object.entries(values)) {
    if (!known.includes(flag)) {
      const hint = suggestion(
        `--${flag}`,
        known.map((choice) => `--${choice}`),
      );
      throw new UsageError(`${name} has no flag ${quoted(`--${flag}`)}${hint}`);
    }
    const { array, type } = command.flags[flag] ?? {};
    if (Array.isArray(value) && !array) throw new UsageError(`--${flag} is given twice`);
    if (type === 'string' && [value].flat().includes(false)) throw new UsageError(`${name} has no flag --no-${flag}`);
  }
  if (rest.length > 0 && !command.words)
    throw new UsageError(`${name} takes only flags, not ${quoted(String(rest[0]))}`);
  return { ...values, words: rest.map(String) } as Arguments<Flags>;
}
