import { pino } from 'pino';
import { expect } from 'vitest';
import { createSignIn } from '../../../src/auth/sign-in/create-sign-in.ts';
import type { PasswordBackend } from '../../../src/auth/sign-in/password-check.ts';
import { SettingSource } from '../../../src/config/setting-source.ts';
import type { SettingValues } from '../../../src/config/setting-values.ts';
import { readSignInSettings } from '../../../src/config/sign-in-settings.ts';

export const LOGIN = { AUTH_LOGIN_ENABLED: 'true', AUTH_LOGIN_SECRET: 's'.repeat(32) };

const emptyBackend: PasswordBackend = {
  findUser: async () => undefined,
  verifyPassword: async () => false,
};

export function signInWith(settings: SettingValues, accounts = emptyBackend) {
  const lines: string[] = [];
  const log = pino({}, { write: (line) => lines.push(line) });
  const options = readSignInSettings(new SettingSource(settings));
  const signIn = createSignIn(options, { log, ...accounts });
  return {
    ...signIn,
    /** Like `authenticateToken`, but always returns a promise. */
    identify: async (token: string) => signIn.authenticateToken(token),
    logged: () => lines.join(''),
  };
}

export function refused(message = '') {
  return { code: 'UNAUTHENTICATED', message: expect.stringContaining(message) };
}
