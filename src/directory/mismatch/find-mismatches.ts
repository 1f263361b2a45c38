import { findGroupMismatch } from './group-mismatch.ts';
import { findHiddenAccountState } from './hidden-account-state.ts';
import {
  findHiddenMembers,
  findUnreadPrimaryGroups,
  findUnreadUserGroups,
} from './member-mismatch.ts';
import type { Mismatch, MismatchCheckInput } from './mismatch.ts';
import { findSystemMismatch, findUnmatchedPatterns } from './system-mismatch.ts';
import { findUnreadUsers } from './unread-users.ts';
import { findUserMismatch } from './user-mismatch.ts';

/**
 * Compares the layout (where and how the gateway expects users, groups and roles) with the
 * directory's contents. If the two agree and `sampleSize` is small, most searches stop after their
 * first page.
 */
export async function findMismatches(input: MismatchCheckInput): Promise<Mismatch[]> {
  const found = await Promise.all([
    findUserMismatch(input).then((mismatch) => mismatch ?? findUnreadUsers(input)),
    findHiddenAccountState(input),
    findGroupMismatch(input),
    findUnreadUserGroups(input).then((mismatch) => mismatch ?? findHiddenMembers(input)),
    findUnreadPrimaryGroups(input),
    findSystemMismatch(input),
    findUnmatchedPatterns(input),
  ]);
  return found.filter((mismatch) => mismatch !== undefined);
}
