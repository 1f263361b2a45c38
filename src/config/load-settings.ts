import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { decodeText } from '../directory/ldif/decode-text.ts';
import { messageOf, SettingError } from '../graph/errors.ts';
import type { SettingValues } from './setting-source.ts';
import { isSecretKey, parseConfigFile, parseDotEnv } from './settings-file.ts';

interface SettingPlaces {
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly cwd: string;
  /** YAML or JSON. A relative path starts at `cwd`. */
  readonly configFile?: string | undefined;
}

export interface LoadedSettings {
  readonly values: SettingValues;
  /** The keys of `configFile`. Unlike the environment and `.env`, it holds nobody else's. */
  readonly fileKeys: string[];
}

/** The environment over the config file over `.env`. An empty value is unset, and hides nothing. */
export function loadSettingValues({ env, cwd, configFile }: SettingPlaces): LoadedSettings {
  const dotEnvPath = resolve(cwd, '.env');
  // A folder of that name is someone's Python environment.
  const hasDotEnv = statSync(dotEnvPath, { throwIfNoEntry: false })?.isDirectory() === false;
  const dotEnv = hasDotEnv ? parseDotEnv(readText(dotEnvPath), dotEnvPath) : {};
  const file =
    configFile === undefined ? {} : parseConfigFile(readText(resolve(cwd, configFile)), configFile);

  const values = new Map<string, unknown>();
  for (const layer of [dotEnv, file, env]) {
    const given = Object.entries(layer).filter(([, value]) => (value ?? '') !== '');
    // A secret and its _FILE form are one setting, so either replaces both from the layers below.
    for (const [key] of given) {
      const secret = key.replace(/_FILE$/, '');
      if (isSecretKey(secret)) values.delete(key === secret ? `${key}_FILE` : secret);
    }
    for (const [key, value] of given) values.set(key, value);
  }
  return { values: Object.fromEntries(values), fileKeys: Object.keys(file) };
}

function readText(path: string): string {
  try {
    return decodeText(readFileSync(path)).replace(/\r\n?/g, '\n');
  } catch (cause) {
    throw new SettingError(path, `cannot read the file (${messageOf(cause)})`, { cause });
  }
}
