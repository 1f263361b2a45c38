const FIRST_DELAY = 250;
const LONGEST_DELAY = 30_000;

/** Milliseconds before the given retry, counted from 0. The jitter keeps replicas apart. */
export function backOff(retry: number): number {
  return Math.min(FIRST_DELAY * 2 ** retry, LONGEST_DELAY) * (0.5 + Math.random() / 2);
}

/** The milliseconds that Retry-After asks for, as seconds or as a date; else undefined. */
export function retryAfter(headers: Headers): number | undefined {
  const value = headers.get('retry-after') ?? '';
  if (/^\d+(\.\d+)?$/.test(value)) return Math.ceil(Number(value) * 1000);
  // The server's own clock is the one that its date was meant for.
  const wait = httpDate(value) - (httpDate(headers.get('date') ?? '') || Date.now());
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

/** Date.parse alone takes "-1" for a date, and a date without a zone for local time. */
function httpDate(text: string): number {
  if (!/^[A-Z][a-z]{2,8},? /.test(text)) return NaN;
  return Date.parse(text.endsWith('GMT') ? text : `${text} GMT`);
}
