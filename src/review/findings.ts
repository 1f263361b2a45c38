import { LRUCache } from 'lru-cache';
import type { Viewer } from '../auth/viewer.ts';
import { visibilityKey } from '../auth/visibility.ts';
import { GatewayError } from '../common/errors.ts';
import { sortSteps } from '../common/sort-steps.ts';
import { compareText } from '../common/sorting.ts';
import { filterInSteps, runStepsLater, type Steps } from '../common/steps.ts';
import type { StoreReader } from '../store/store-reader.ts';
import {
  findExclusionConflicts,
  findExpiringGrants,
  findInactiveUsers,
  findRedundantGrants,
  findUnheldRoles,
} from './access-checks.ts';
import { FINDING_KINDS, type Finding, type FindingKind, type FindingSteps } from './finding.ts';
import { findDanglingAdmins, findDanglingMembers, findUnreadMembers } from './member-checks.ts';
import { ReviewScope } from './review-scope.ts';
import {
  findAmbiguousLinks,
  findCycles,
  findRefusedMappings,
  findRefusedRules,
  findSharedNames,
} from './structure-checks.ts';

export interface FindingQuery {
  /** If undefined, findings of all kinds are returned. */
  readonly kind?: FindingKind;
  readonly expiringWithinDays?: number;
}

export const DEFAULT_EXPIRING_WITHIN_DAYS = 14;

const DAY = 86_400_000;
const MAX_CACHED_LISTS = 500;

const CHECKS: Record<FindingKind, (scope: ReviewScope) => FindingSteps> = {
  CONFLICT: findExclusionConflicts,
  SHARED_NAME: findSharedNames,
  AMBIGUOUS_LINK: findAmbiguousLinks,
  REFUSED_RULE: findRefusedRules,
  REFUSED_MAPPING: findRefusedMappings,
  DANGLING_MEMBER: findDanglingMembers,
  UNREAD_MEMBER: findUnreadMembers,
  CYCLE: findCycles,
  INACTIVE_USER: findInactiveUsers,
  EXPIRING_GRANT: findExpiringGrants,
  REDUNDANT_GRANT: findRedundantGrants,
  UNHELD_ROLE: findUnheldRoles,
  DANGLING_ADMIN: findDanglingAdmins,
};

/**
 * Caches the findings for each reader. A reader never changes, so its findings stay valid. The key
 * is the reader and not the snapshot, because a snapshot gets another reader during a provider's
 * outage, and that reader must not return the findings from before the outage.
 */
const cache = new WeakMap<StoreReader, LRUCache<string, Promise<Finding[]>>>();

/** The findings that the viewer may see, in the order of `findingKey`. */
export async function findingsFor(
  graph: StoreReader,
  viewer: Viewer,
  { kind, expiringWithinDays = DEFAULT_EXPIRING_WITHIN_DAYS }: FindingQuery = {},
): Promise<readonly Finding[]> {
  if (expiringWithinDays < 0) {
    throw new GatewayError('BAD_USER_INPUT', '`expiringWithinDays` may not be negative.');
  }
  const latestExpiry = Date.now() + expiringWithinDays * DAY;
  const expiresSoon = ({ edge }: Finding): boolean =>
    (edge?.declaration.detail?.expiresAt ?? Infinity) <= latestExpiry;
  const lists = cache.get(graph) ?? new LRUCache({ max: MAX_CACHED_LISTS });
  cache.set(graph, lists);

  let scope: Promise<ReviewScope> | undefined;
  let findings: readonly Finding[] = [];
  for (const checkKind of kind ? [kind] : FINDING_KINDS) {
    const key = `${checkKind} ${visibilityKey(viewer)}`;
    const list =
      lists.get(key) ??
      (scope ??= ReviewScope.load(graph, viewer)).then((loaded) =>
        runStepsLater(runCheck(checkKind, loaded)),
      );
    lists.set(key, list);
    const all = await list;
    findings = findings.concat(
      checkKind === 'EXPIRING_GRANT' ? await filterInSteps(all, expiresSoon) : all,
    );
  }
  return findings;
}

function* runCheck(kind: FindingKind, scope: ReviewScope): Steps<Finding[]> {
  const found: Finding[] = [];
  for (const step of CHECKS[kind](scope)) {
    if (step) found.push({ kind, ...step });
    yield;
  }
  return yield* sortSteps(found, (a, b) => compareText(a.key, b.key));
}
