import { loadSettingValues, type LoadedSettings } from '../config/load-settings.ts';
import { readSettings, type Settings } from '../config/settings.ts';

/** The options that most commands share. */
export interface CommandOptions {
  readonly config?: string;
  readonly ldif?: string;
  readonly json?: boolean;
}

export function settingValuesFor({ config }: CommandOptions): LoadedSettings {
  return loadSettingValues({ env: process.env, cwd: process.cwd(), configFile: config });
}

export function settingsFor(options: CommandOptions): Settings {
  const { values, fileKeys } = settingValuesFor(options);
  return readSettings(values, fileKeys);
}

/** An export is read as it is: the providers of today have no bearing on it. */
export function settingsToRead(given: Settings, { ldif }: CommandOptions): Settings {
  return ldif === undefined ? given : { ...given, ldap: undefined, providers: [] };
}

/** Settings as lines of `.env`, which a shell reads too. */
export function settingLines(settings: Readonly<Record<string, string>>): string[] {
  return Object.entries(settings).map(([key, value]) =>
    /^[\w=,.:/@-]*$/.test(value) ? `${key}=${value}` : `${key}='${value.replaceAll("'", "'\\''")}'`,
  );
}
