import { ageOf, type Moment } from '../common/clock.ts';
import type { GatewayError } from '../common/errors.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import type { Edge } from './edge.ts';
import { DIRECTORY } from './origin.ts';

/** Describes how recent the data from one source is: the directory or a provider. */
export interface Freshness {
  readonly source: string;
  /** When the source last confirmed its data, or `NEVER`. */
  readonly retrievedAt: Moment;
  readonly maxAge: number;
}

/** Describes a provider whose data is missing, or too old to use. */
export interface Outage {
  readonly source: string;
  readonly error: GatewayError;
  /** The `nameKey` values of the systems in which the provider has roles. */
  readonly systems: ReadonlySet<string>;
  /** True if the provider's users can be linked to directory users. */
  readonly canLinkAccounts: boolean;
  /** The branches that contain the DNs of the provider's users and groups. */
  readonly branches: readonly Dn[];
}

/**
 * Returns the sources that an edge depends on: the source that states the edge, and the provider
 * that defines its principal.
 */
export function edgeSources({ from, linkedAccount, declaration }: Edge): string[] {
  const principalSource = (linkedAccount ?? from).origin?.source;
  const edgeSource = declaration.detail?.source ?? DIRECTORY;
  return principalSource === undefined || principalSource === edgeSource
    ? [edgeSource]
    : [edgeSource, principalSource];
}

export function isStale({ retrievedAt, maxAge }: Freshness): boolean {
  return ageOf(retrievedAt) > maxAge;
}
