import { hash } from 'node:crypto';

/**
 * SHA-256 in hex. Tokens are looked up by it, so the time that a comparison takes says nothing of
 * how much of a guess was right, and no cache holds a token.
 */
export function digestOf(text: string): string {
  return hash('sha256', text);
}
