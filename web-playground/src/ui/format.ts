const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });
const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export const formatDate = (instant: string): string => DATE.format(new Date(instant));
export const formatTime = (instant: string): string => TIME.format(new Date(instant));
export const formatMoment = (instant: string): string => MOMENT.format(new Date(instant));

/** `1 role`, `1,200 roles`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString()} ${noun}${count === 1 ? '' : 's'}`;
}
