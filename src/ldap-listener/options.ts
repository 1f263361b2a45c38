export interface ListenerOptions {
  readonly host: string;
  readonly port: number;
  /** In PEM. With it the listener speaks LDAPS. */
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
  readonly maxConnections: number;
  readonly idleTimeout: number;
  /** The most entries in one answer: a search without paging, or one page. */
  readonly sizeLimit: number;
}
