import uPlot from 'uplot';
import { grouped } from '../../../platform/text.js';
import type { PageChart } from '../page.js';
import { element } from './dom.js';

const HEIGHT = 190;
const FONT = '11px system-ui, sans-serif';
const TIME_STEPS = [1, 2, 5, 10, 15, 30].flatMap((step) => [step, step * 60]).sort((a, b) => a - b);
const HOUR_STEPS = [1, 2, 4, 6, 12, 24, 48, 168, 720].map((hours) => hours * 3600);
const COUNT_STEPS = Array.from({ length: 30 }, (_, at) => [1, 2, 5][at % 3] * 10 ** Math.floor(at / 3));
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact' });

/** The two largest units, without those that are zero: `45s`, `2m`, `1h 30m`. */
function elapsed(seconds: number): string {
  const whole = Math.round(seconds);
  const parts = [`${Math.floor(whole / 3600)}h`, `${Math.floor(whole / 60) % 60}m`, `${whole % 60}s`];
  const shown = whole >= 3600 ? parts.slice(0, 2) : parts.slice(1);
  return shown.filter((part) => !part.startsWith('0')).join(' ') || '0';
}

/** A canvas cannot use CSS variables, so each draw looks the colour up. */
function colour(name: string, alpha = ''): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(name).trim() + alpha;
}

function optionsOf({ unit, stepped, series }: PageChart): uPlot.Options {
  const axis: uPlot.Axis = {
    font: FONT,
    stroke: colour('--muted'),
    grid: { stroke: colour('--line'), width: 1 },
    ticks: { show: false },
  };
  const lines = series.map(({ label, values }, index): uPlot.Series => {
    const name = stepped ? '--bug' : ['--accent', '--covered'][index];
    return {
      label,
      stroke: colour(name),
      fill: colour(name, '18'),
      width: 2,
      points: { show: false },
      paths: stepped ? uPlot.paths.stepped?.({ align: 1 }) : undefined,
      value: (_, value: number | null) => {
        const shown = value ?? values[values.length - 1];
        return unit ? `${shown}${unit}` : grouped(shown);
      },
    };
  });
  return {
    width: 300,
    height: HEIGHT,
    padding: [10, 14, 0, 0],
    cursor: { y: false },
    scales: { x: { time: false }, y: { range: (_, _least, most) => [0, unit ? 100 : Math.max(1, most * 1.08)] } },
    axes: [
      { ...axis, size: 28, incrs: [...TIME_STEPS, ...HOUR_STEPS], values: (_, ticks) => ticks.map(elapsed) },
      { ...axis, size: 46, incrs: COUNT_STEPS, values: (_, ticks) => ticks.map((tick) => COMPACT.format(tick) + unit) },
    ],
    series: [
      { label: 'at', value: (_, value: number | null) => (value === null ? 'the end' : elapsed(value)) },
      ...lines,
    ],
  };
}

/** The chart follows the page's width and colours until `signal` says that it has been taken away. */
export function chartView(chart: PageChart, signal: AbortSignal): HTMLElement {
  const holder = element('div', 'plot');
  const plot = new uPlot(optionsOf(chart), [chart.seconds, ...chart.series.map(({ values }) => values)], holder);
  const sizes = new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT }));
  sizes.observe(holder);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => plot.redraw(), { signal });
  signal.addEventListener('abort', () => {
    sizes.disconnect();
    plot.destroy();
  });
  return element('figure', 'card', element('h3', '', chart.title), holder);
}
