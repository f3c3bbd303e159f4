export interface Palette {
  bold(text: string): string;
  dim(text: string): string;
  red(text: string): string;
  green(text: string): string;
}

/** Colours for a terminal, unless `NO_COLOR` is set. */
export function paletteFor(stream: { isTTY?: boolean }): Palette {
  const on = stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const style =
    (code: number) =>
    (text: string): string =>
      on && text !== '' ? `\x1b[${code}m${text}\x1b[0m` : text;
  return { bold: style(1), dim: style(2), red: style(31), green: style(32) };
}
