import { printable } from './terminal.ts';

/** Where a spreadsheet would start a formula. In many locales a semicolon begins a new cell. */
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

/** One record (RFC 4180) on one line, in which every cell stays text. */
export function csvLine(cells: readonly string[]): string {
  return cells.map(csvCell).join(',');
}

function csvCell(cell: string): string {
  if (/^(\w[\w .-]*)?$/.test(cell)) return cell;
  const text = printable(cell).replace(FORMULA_START, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
