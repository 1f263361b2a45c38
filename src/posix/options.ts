export const FEATURE_FLAGS = ['synthetic_primary_group', 'mirror_nested_groups'] as const;

export type FeatureFlag = (typeof FEATURE_FLAGS)[number];

/** Users and groups are numbered and named apart. */
export type Space = 'user' | 'group';

export interface PosixOptions {
  readonly store: { readonly redisUrl: string } | { readonly file: string };
  readonly salts: Readonly<Record<Space, string>>;
  /** Every number that is handed out lies above it. */
  readonly floor: number;
  readonly featureFlags: readonly FeatureFlag[];
  readonly maxGroupMembers: number;
}

export function hasPrivateGroups({ featureFlags }: PosixOptions): boolean {
  return featureFlags.includes('synthetic_primary_group');
}
