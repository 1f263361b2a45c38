import type { Fault } from '../directory-error.ts';

export type LdapOperation = 'search' | 'add' | 'modify' | 'delete' | 'rename' | 'bind';

/** Durations are in milliseconds. */
export interface LdapOptions {
  /** `ldap://` or `ldaps://`, tried in turn. */
  readonly urls: readonly string[];
  /** The setting that `urls` came from, for diagnoses. */
  readonly urlSetting: string;
  /** Without it the gateway is anonymous. Active Directory also takes `user@domain` as a name. */
  readonly account?: { readonly name: string; readonly password: string };
  /** Applies to `ldap://` URLs. */
  readonly startTls: boolean;
  /** PEM certificates, trusted in place of Node's own. */
  readonly ca?: string;
  /** The longest wait for a connection, or for the next bytes of an answer. */
  readonly timeout: number;
  readonly poolSize: number;
  /** How long a feed may be quiet before the server is asked whether it is still there. */
  readonly heartbeat: number;
  readonly observe?: (operation: LdapOperation, outcome: 'ok' | Fault, seconds: number) => void;
}
