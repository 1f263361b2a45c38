/** The longest text that a mutation accepts. An accepted text is therefore never shortened. */
const MAX_TEXT = 1_000;
const MAX_TOTAL = 16_000;

/** Keeps the start of a long text, and says how much is left out. */
export function shortenText(text: string): string {
  if (text.length <= MAX_TEXT) return text;
  return `${text.slice(0, MAX_TEXT)}... (${text.length - MAX_TEXT} more characters)`;
}

/**
 * Copies a mutation's arguments with each text shortened. When the copy has reached `MAX_TOTAL`
 * characters, the remaining items of each list are left out. The GraphQL schema limits the number
 * of fields.
 */
export function shortenInput(input: Readonly<Record<string, unknown>>): Record<string, unknown> {
  let total = 0;
  const shortenFields = (fields: object): Record<string, unknown> =>
    Object.fromEntries(
      Object.entries(fields).map(([name, value]) => {
        total += name.length;
        return [name, shorten(value)];
      }),
    );
  const shorten = (value: unknown): unknown => {
    // This counts the quotes and the comma, so that a list of empty texts has a limit too.
    total += 3;
    if (typeof value === 'string') {
      total += Math.min(value.length, MAX_TEXT);
      return shortenText(value);
    }
    if (typeof value !== 'object' || value === null || value instanceof Date) return value;
    if (!Array.isArray(value)) return shortenFields(value);
    const kept: unknown[] = [];
    for (const item of value) {
      if (total >= MAX_TOTAL) return [...kept, `... (${value.length - kept.length} more items)`];
      kept.push(shorten(item));
    }
    return kept;
  };
  return shortenFields(input);
}
