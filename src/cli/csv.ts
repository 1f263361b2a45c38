import { escapeUnprintable } from '../common/unprintable.ts';

/**
 * Matches each position where a spreadsheet would start a formula. In many locales, a semicolon
 * starts a new cell.
 */
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

/** Formats one CSV record (RFC 4180) on one line. A spreadsheet reads no cell as a formula. */
export function csvLine(cells: readonly string[]): string {
  return cells.map(csvCell).join(',');
}

function csvCell(cell: string): string {
  if (/^(\w[\w .-]*)?$/.test(cell)) return cell;
  const text = escapeUnprintable(cell).replace(FORMULA_START, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
