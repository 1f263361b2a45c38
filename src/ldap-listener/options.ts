export interface ListenerOptions {
  readonly host: string;
  readonly port: number;
  /** The certificate and the key in PEM format. If they are set, the listener uses LDAPS. */
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
  readonly maxConnections: number;
  readonly idleTimeout: number;
  /** The maximum number of entries in a search without paging, or in one page. */
  readonly sizeLimit: number;
  /** Whether the `cn` of a role is `<role>` (plain) or `<system>:<role>` (qualified). */
  readonly roleNames: 'plain' | 'qualified';
}
