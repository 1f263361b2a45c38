import type { FederationOptions } from '../schema/federation/federate.ts';
import type { SettingSource } from './setting-source.ts';

export function readFederationSettings(source: SettingSource): FederationOptions {
  return {
    prefix: source.parsed('FEDERATION_PREFIX', parsePrefix) ?? '',
    omit: source.words('FEDERATION_OMIT') ?? [],
  };
}

function parsePrefix(text: string): string {
  if (/^[A-Z]\w*$/.test(text)) return text;
  throw new Error(`expected the start of a type's name, such as Authz, not "${text}"`);
}
