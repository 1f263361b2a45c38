export interface Figure {
  value: number;
  unit: string;
  /** The figures of the single rounds, where `value` is their median. */
  samples?: number[];
}

export type Row = Measurement | Failure;

interface Failure {
  work: string;
  failure: string;
}

interface Measurement {
  work: string;
  ours: Figure;
  baseline?: Figure & { name: string };
  /** A bound on ours divided by the baseline, or on our own figure where there is no baseline. */
  target?: { atLeast: number } | { atMost: number };
}

/** By nearest rank, so it is always a figure that was measured. */
export function percentile(samples: readonly number[], percent: number) {
  if (samples.length === 0) throw new Error('Nothing was measured.');
  return samples.toSorted((a, b) => a - b)[Math.ceil((samples.length * percent) / 100) - 1]!;
}

export const median = (samples: number[], unit: string): Figure => ({
  value: percentile(samples, 50),
  unit,
  samples,
});

export const megabytes = (bytes: number): Figure => ({ value: bytes / 1e6, unit: 'MB' });

export const digits = (value: number) =>
  value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

function showFigure({ value, unit, samples = [] }: Figure) {
  const range = [Math.min(...samples), Math.max(...samples)].map(digits).join('–');
  return `${digits(value)} ${unit}${samples.length > 1 ? ` (${range})` : ''}`;
}

/** An error that shows where the two texts begin to differ. */
export function wrongAnswer(answer: string, wanted: string) {
  const differsAt = [...answer].findIndex((character, at) => character !== wanted[at]);
  const from = Math.max(0, differsAt - 60);
  const [got, right] = [answer, wanted].map((text) => text.slice(from, from + 300));
  return new Error(`A wrong answer: ${got}\nThe right one: ${right}`);
}

/** Turns an error into a row, so that the measurements after it are still made. */
export async function attempt(work: string, measure: (work: string) => Promise<Row | Row[]>) {
  try {
    return [await measure(work)].flat();
  } catch (error) {
    console.error(error);
    const [firstLine = ''] = (error instanceof Error ? error.message : String(error)).split('\n');
    return [{ work, failure: firstLine.replaceAll('|', '/').slice(0, 160) }];
  }
}

export const hasFailed = (row: Row) => 'failure' in row;

function cellsOf(row: Row) {
  if (hasFailed(row)) return [row.failure, '', '', '', 'FAILED'];
  const { ours, baseline, target } = row;
  const judged = baseline ? ours.value / baseline.value : ours.value;
  const figures = baseline
    ? [showFigure(ours), `${baseline.name}: ${showFigure(baseline)}`, `${digits(judged)}×`]
    : [showFigure(ours), '', ''];
  if (!target) return [...figures, '', ''];
  const [bound, isMet] =
    'atLeast' in target
      ? [`≥ ${target.atLeast}`, judged >= target.atLeast]
      : [`≤ ${target.atMost}`, judged <= target.atMost];
  return [...figures, bound + (baseline ? '×' : ` ${ours.unit}`), isMet ? 'met' : 'MISSED'];
}

const line = (cells: string[]) => `| ${cells.join(' | ')} |`;
const COLUMNS = [
  'Benchmark',
  'Directory',
  'Work',
  'authz-graph',
  'Baseline',
  'Ratio',
  'Target',
  'Result',
];

export const TABLE_HEAD = `${line(COLUMNS)}\n${line(COLUMNS.map(() => '---'))}`;
export const tableRow = (name: string, style: string, row: Row) =>
  line([`\`${name}\``, style, row.work, ...cellsOf(row)]);
