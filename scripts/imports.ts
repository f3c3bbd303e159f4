export interface Import {
  specifier: string;
  line: number;
}

const STATEMENT = /^(?:import|export)\b(?:[\w\s{},*$]*?\bfrom)?\s*['"]([^'"\n]+)['"]/;
const CALL = /\b(?:import|require)\(\s*['"]([^'"\n]+)['"]\s*\)/;
const COMMENT = /^\s*\/\*[\s\S]*?\*\/|(?:^|\s)\/\/.*/;
const IMPORT = new RegExp([STATEMENT, CALL, COMMENT].map(({ source }) => source).join('|'), 'gm');

/** The imports of formatted TypeScript. A bundler would not do, since it drops those of types. */
export function importsOf(source: string): Import[] {
  return [...source.matchAll(IMPORT)].flatMap((match) => {
    const specifier = match[1] ?? match[2];
    return specifier ? [{ specifier, line: source.slice(0, match.index).split('\n').length }] : [];
  });
}
