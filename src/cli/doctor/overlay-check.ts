import type { Settings } from '../../config/settings.ts';
import { readSchema } from '../../directory/discovery/server-schema.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { whyFeedCannotWork } from '../../snapshot/directory-follower.ts';
import type { CheckResult } from './check-result.ts';

interface Overlay {
  readonly name: string;
  /** A loaded module adds this attribute to the schema, which any account can usually read. */
  readonly attribute: string;
  readonly effect: string;
  /** Whether the gateway reads the affected entries at once. */
  readonly isFollowed: boolean;
}

const overlay = (
  name: string,
  attribute: string,
  effect: string,
  isFollowed: boolean,
): Overlay => ({ name, attribute, effect, isFollowed });

const SILENT_OVERLAYS = [
  overlay(
    'refint',
    'olcRefintAttribute',
    'rewrites references to a deleted or renamed entry',
    true,
  ),
  overlay('memberof', 'olcMemberOfDN', 'maintains memberOf', true),
  overlay('dynlist', 'olcDlAttrSet', 'computes members and memberOf', true),
  overlay('autogroup', 'olcAGattrSet', 'maintains members', true),
  overlay('nestgroup', 'olcNestGroupBase', 'computes nested members and memberOf', false),
  overlay('collect', 'olcCollectInfo', 'copies attributes from a parent entry', false),
  overlay('translucent', 'olcTranslucentStrict', 'adds attributes from another server', false),
];

/**
 * Says which OpenLDAP overlays may change entries without telling the change feed, and how soon the
 * gateway sees such a change. Returns undefined for other servers.
 */
export async function checkOverlays(
  source: GraphDirectory,
  { snapshot: { verifyInterval } }: Settings,
): Promise<CheckResult | undefined> {
  const info = await source.directory.describe();
  if (info.feed !== 'sync') return undefined;
  const check = {
    name: 'Overlays',
    tried:
      "Looking for overlays in the server's schema. It shows which modules are loaded, but not on which database they are in use.",
  };
  const obstacle = whyFeedCannotWork(source, info);
  if (obstacle) {
    const fix = { text: 'Set LDAP_BASE_DN to a branch that contains that entry too.' };
    return { ...check, status: 'warning', saw: `The gateway polls, because ${obstacle}.`, fix };
  }
  const schema = (await readSchema(source.directory, 'attributeTypes')).join().toLowerCase();
  const loaded = SILENT_OVERLAYS.filter(({ attribute }) =>
    schema.includes(`'${attribute.toLowerCase()}'`),
  );
  const isCheckOff = verifyInterval === Infinity;
  const bound = isCheckOff
    ? 'SNAPSHOT_VERIFY_INTERVAL is 0, so nothing limits how long any other unreported change is missed.'
    : `A full check finds any other unreported change, every ${verifyInterval / 1000} s.`;
  const details = loaded.map(
    ({ name, effect, isFollowed }) =>
      `${name} ${effect}. ${isFollowed ? 'The gateway reads the affected entries at once.' : 'The gateway may see that only in a full check.'}`,
  );
  const names = loaded.map(({ name }) => name).join(', ');
  const seen =
    schema === ''
      ? 'The bind account may not read the schema.'
      : `Loaded overlays that change entries without telling the feed: ${names || 'none'}.`;
  const result = { ...check, saw: `${seen} ${bound}`, details };
  if (isCheckOff) {
    const fix = { text: 'Turn the full check on:', settings: { SNAPSHOT_VERIFY_INTERVAL: '15m' } };
    return { ...result, status: 'warning', fix };
  }
  if (loaded.every(({ isFollowed }) => isFollowed))
    return { ...result, status: schema === '' ? 'unknown' : 'ok' };
  const text =
    'If such an overlay decides who is a member or who is active, shorten SNAPSHOT_VERIFY_INTERVAL.';
  return { ...result, status: 'warning', fix: { text } };
}
