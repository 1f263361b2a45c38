import { readFileSync } from 'node:fs';
import type { ZodType } from 'zod';
import { messageOf, SettingError } from '../common/errors.ts';
import { decodeText } from '../directory/ldif/decode-text.ts';
import { Dn } from '../ldap-syntax/dn.ts';
import { checkEncoding, markGuessedText } from './encoding-check.ts';
import type { SettingValues } from './setting-values.ts';

export type Warn = (warning: string) => void;

const MILLISECONDS_PER_UNIT: Readonly<Record<string, number>> = {
  ms: 1,
  s: 1e3,
  m: 6e4,
  h: 36e5,
  d: 864e5,
};

/**
 * Converts raw settings to typed values. An empty value counts as unset. An invalid value throws an
 * error that names the key.
 */
export class SettingSource {
  readonly #values: SettingValues;
  readonly warn: Warn;
  /** Every key that has been read so far, whether it is set or not. */
  readonly known: Set<string> = new Set();

  constructor(values: SettingValues, warn: Warn = () => undefined) {
    this.warn = warn;
    this.#values = values;
  }

  has(key: string): boolean {
    return this.#raw(key) !== undefined;
  }

  text(key: string): string | undefined {
    return this.#scalar(key)?.trim();
  }

  /**
   * Reads a secret from the setting `key`, or from the file that its `_FILE` form names, such as
   * LDAP_BIND_PASSWORD_FILE. The file's last line break is removed.
   */
  secret(key: string): string | undefined {
    const value = this.#raw(key);
    if (value !== undefined && typeof value !== 'string') {
      throw new SettingError(key, 'must be text: put it in quotes');
    }
    return this.#readSecretFile(key) ?? value;
  }

  /**
   * Returns the text of the file that the setting `key` names. Throws if the file contains a secret
   * whose encoding is uncertain.
   */
  file(key: string): string | undefined {
    const path = this.text(key);
    if (path === undefined) return undefined;
    let bytes;
    try {
      bytes = readFileSync(path);
    } catch (cause) {
      throw new SettingError(key, `cannot read the file (${messageOf(cause)})`, { cause });
    }
    const text = decodeText(bytes);
    // PEM data is ASCII, and the comments around it are never used.
    if (!/^-----BEGIN /m.test(text)) {
      const setting = key.replace(/_?file$/i, '');
      for (const warning of checkEncoding(setting, markGuessedText(bytes), path))
        this.warn(warning);
    }
    return text;
  }

  boolean(key: string, fallback: boolean): boolean {
    const text = this.text(key)?.toLowerCase();
    if (text === undefined) return fallback;
    if (['true', 'yes', 'on', '1'].includes(text)) return true;
    if (['false', 'no', 'off', '0'].includes(text)) return false;
    throw new SettingError(key, `expected true or false, not "${text}"`);
  }

  integer(key: string, fallback: number, min: number = 1, max: number = 2 ** 31 - 1): number {
    const text = this.text(key);
    if (text === undefined) return fallback;
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new SettingError(key, `expected a whole number from ${min} to ${max}, not "${text}"`);
  }

  /** Returns the duration in milliseconds. */
  duration(key: string, fallback: string): number {
    const text = this.text(key) ?? fallback;
    const milliseconds = parseDuration(text);
    if (milliseconds !== undefined) return milliseconds;
    throw new SettingError(key, `expected a duration up to 24d, such as 30 or 5m, not "${text}"`);
  }

  choice<const T extends string>(key: string, choices: readonly T[]): T | undefined {
    const text = this.text(key);
    const choice = choices.find((candidate) => candidate.toLowerCase() === text?.toLowerCase());
    if (text === undefined || choice !== undefined) return choice;
    throw new SettingError(key, `expected ${choices.join(' or ')}, not "${text}"`);
  }

  dn(key: string): Dn | undefined {
    return this.parsed(key, (text) => Dn.parse(text));
  }

  /** If `parse` throws, the error is reported as a `SettingError` for the key. */
  parsed<T>(key: string, parse: (text: string) => T): T | undefined {
    const text = this.text(key);
    try {
      return text === undefined ? undefined : parse(text);
    } catch (cause) {
      throw new SettingError(key, messageOf(cause), { cause });
    }
  }

  /** Reads a JSON list of strings, or words that are separated by commas or spaces. */
  words(key: string): string[] | undefined {
    const raw = this.#raw(key);
    if (raw === undefined) return undefined;
    if (typeof raw === 'string' && !/^\s*\[\s*["'\]]/.test(raw)) {
      return raw.split(/[\s,]+/).filter(Boolean);
    }
    const list = parseJson(key, raw);
    if (Array.isArray(list) && list.every((word) => typeof word === 'string')) return list;
    throw new SettingError(key, 'expected a list of strings');
  }

  /** Reads one value or a JSON list. Use it for values that may contain commas and spaces. */
  oneOrList(key: string): string[] | undefined {
    const raw = this.#raw(key);
    return typeof raw === 'string' && !raw.trim().startsWith('[') ? [raw.trim()] : this.words(key);
  }

  /**
   * Reads JSON that may contain secrets. The setting therefore has a `_FILE` form, and an error
   * message never quotes its content.
   */
  structured<T>(key: string, schema: ZodType<T>): T | undefined {
    const raw = this.#readSecretFile(key) ?? this.#raw(key);
    if (raw === undefined) return undefined;
    const result = schema.safeParse(parseJson(key, raw));
    if (result.success) return result.data;
    const { path = [], message = 'is not valid' } = result.error.issues[0] ?? {};
    const pathSteps = path.map((step) =>
      typeof step === 'number' ? `[${step}]` : `.${String(step)}`,
    );
    throw new SettingError(key + pathSteps.join(''), message);
  }

  #raw(key: string): unknown {
    this.known.add(key);
    const value = this.#values[key];
    return value === null || (typeof value === 'string' && value.trim() === '') ? undefined : value;
  }

  #scalar(key: string): string | undefined {
    const value = this.#raw(key);
    if (value === undefined || typeof value === 'string') return value;
    if (typeof value === 'number' || typeof value === 'boolean') return String(value);
    throw new SettingError(key, 'expected a single value');
  }

  #readSecretFile(key: string): string | undefined {
    const isSet = this.has(key);
    if (!this.has(`${key}_FILE`)) return undefined;
    if (isSet) throw new SettingError(key, `set either it or ${key}_FILE, not both`);
    const secret = this.file(`${key}_FILE`)?.replace(/\r?\n$/, '');
    if (!secret) throw new SettingError(`${key}_FILE`, 'the file is empty');
    return secret;
  }
}

/**
 * Converts a number of seconds, or a number with a unit, to milliseconds. Returns undefined if the
 * text is invalid, or if the duration is zero or too long for a timer.
 */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)?$/.exec(text) ?? [];
  const milliseconds = Math.round(Number(amount) * (MILLISECONDS_PER_UNIT[unit] ?? NaN));
  return milliseconds > 0 && milliseconds < 2 ** 31 ? milliseconds : undefined;
}

function parseJson(key: string, raw: unknown): unknown {
  if (typeof raw !== 'string') return raw;
  try {
    return JSON.parse(raw);
  } catch {
    throw new SettingError(key, 'is not valid JSON; names and strings need double quotes');
  }
}
