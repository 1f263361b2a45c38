export const FEATURE_FLAGS = ['synthetic_primary_group', 'mirror_nested_groups'] as const;

export type FeatureFlag = (typeof FEATURE_FLAGS)[number];

/** Users and groups are numbered and named separately, so a UID may equal a GID. */
export type IdSpace = 'user' | 'group';

export interface RedisOptions {
  readonly redisUrl: string;
  /** How many replicas of Redis must have a new number before a client gets it. */
  readonly minReplicas?: number;
}

export interface PosixOptions {
  readonly store: RedisOptions | { readonly file: string };
  readonly salts: Readonly<Record<IdSpace, string>>;
  /** Every UID and GID that the gateway chooses is greater than this value. */
  readonly floor: number;
  readonly featureFlags: readonly FeatureFlag[];
  readonly maxGroupMembers: number;
}

export function hasPrivateGroups({ featureFlags }: PosixOptions): boolean {
  return featureFlags.includes('synthetic_primary_group');
}
