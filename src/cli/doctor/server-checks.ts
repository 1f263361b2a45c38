import { randomUUID } from 'node:crypto';
import type { Settings } from '../../config/settings.ts';
import { describeForOperator, isDirectoryError } from '../../directory/directory-error.ts';
import type { Directory } from '../../directory/directory.ts';
import { readAttributeValues, readSchema } from '../../directory/discovery/server-schema.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import type { Layout } from '../../directory/layout/layout.ts';
import { LDAP_OID } from '../../directory/ldap/requests.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import type { StoreReader } from '../../store/store-reader.ts';
import { isVisible } from '../base-entries.ts';
import { formatCount, withProgress } from '../terminal.ts';
import type { CheckResult } from './check-result.ts';
import { findMissingDirSyncRight } from './dirsync-rights.ts';
import {
  accessRulesLdif,
  delegationSchemaLdif,
  removeLimitsFix,
  serverFix,
  syncOverlayLdif,
} from './openldap-fixes.ts';

const FEED_NAMES = {
  sync: 'RFC 4533 sync',
  dirsync: 'DirSync',
  psearch: 'a persistent search',
  embedded: "the embedded directory's feed",
};

/**
 * Finds out whether the bind account may write, by deleting a value that does not exist. A server
 * verifies the right to write first, so the error "no such value" means that the account may write.
 */
export async function checkWriteRights(
  writeDirectory: Directory,
  layout: Layout,
  graph: StoreReader,
  { ldap, readOnly }: Settings,
): Promise<CheckResult> {
  const name = 'Write rights';
  if (readOnly)
    return {
      name,
      status: 'ok',
      tried: 'Nothing.',
      saw: 'READ_ONLY is set, so the gateway needs no write rights.',
    };
  const tried =
    'Deleting a value that does not exist from one entry in each context. This changes nothing.';
  const denied = new Map<string, Dn>();
  const allowed = new Set<string>();
  for (const kind of ['user', 'group', 'system', 'organization'] as const) {
    const context = layout.contexts[`${kind}s`];
    const dn = graph.list(kind).find((node) => node.dn.isWithin(context))?.dn ?? context;
    if (!(await isVisible(writeDirectory, dn))) continue;
    try {
      const changes = [
        { type: 'delete', attribute: 'description', values: [randomUUID()] },
      ] as const;
      await writeDirectory.write({ type: 'modify', dn, changes });
    } catch (error) {
      if (isDirectoryError(error, 'readOnly')) {
        const text =
          'Set LDAP_WRITE_URL to the server that accepts writes. Or make the gateway read-only:';
        return {
          name,
          status: 'warning',
          tried,
          saw: error.diagnosis,
          fix: { text, settings: { READ_ONLY: 'true' } },
        };
      }
      if (isDirectoryError(error, 'noSuchValue')) allowed.add(context.text);
      else if (isDirectoryError(error, 'denied', 'credentials', 'tls'))
        denied.set(context.text, context);
      else return { name, status: 'unknown', tried, saw: describeForOperator(error) };
    }
  }
  if (denied.size === 0) {
    if (allowed.size === 0)
      return {
        name,
        status: 'unknown',
        tried,
        saw: 'The contexts contain no entry on which to test a write.',
      };
    return {
      name,
      status: 'ok',
      tried,
      saw: `The bind account may change entries under ${[...allowed].join('; ')}.`,
    };
  }
  const account = ldap?.read.account?.name;
  const advice = 'If the gateway should only read, set READ_ONLY=true. Otherwise,';
  return {
    name,
    status: 'warning',
    tried,
    saw: `The bind account may not change entries under ${[...denied.keys()].join('; ')}, so mutations fail there.`,
    fix:
      account === undefined
        ? { text: `${advice} set LDAP_BIND_DN and LDAP_BIND_PASSWORD.` }
        : serverFix(
            layout,
            `${advice} give the bind account write access to those branches.`,
            accessRulesLdif('write', account, [...denied.values()]),
          ),
  };
}

export async function checkChangeFeed(
  source: GraphDirectory,
  { ldap, snapshot }: Settings,
): Promise<CheckResult> {
  const { directory, layout } = source;
  const name = 'Change feed';
  const pollingEffect = `changes appear only after the next full read, every ${snapshot.refreshInterval / 1000} s`;
  if (snapshot.forcePolling)
    return {
      name,
      status: 'ok',
      tried: 'Nothing.',
      saw: `SNAPSHOT_FEED is "poll", so ${pollingEffect}.`,
    };
  const { feed } = await directory.describe();
  if (feed === 'poll') {
    const checkInfo = {
      name,
      tried: 'Asking the server for a change feed: RFC 4533 sync, DirSync or persistent search.',
      saw: `The server offers no change feed, so ${pollingEffect}.`,
    };
    if (layout.product !== 'openldap') return { ...checkInfo, status: 'ok' };
    const hasModule = (await readAttributeValues(directory, Dn.root, 'supportedControl')).includes(
      LDAP_OID.sync,
    );
    return {
      ...checkInfo,
      status: 'warning',
      fix: serverFix(layout, 'Add the syncprov overlay.', syncOverlayLdif(hasModule)),
    };
  }
  const tried = `Following ${layout.base.text} with ${FEED_NAMES[feed]} until the change feed is up to date.`;
  try {
    await followFeedUntilCurrent(source);
    const missingRight = feed === 'dirsync' && (await findMissingDirSyncRight(source));
    if (missingRight) return { name, status: 'warning', tried, ...missingRight };
    return {
      name,
      status: 'ok',
      tried,
      saw: 'The change feed works, so changes appear immediately.',
    };
  } catch (error) {
    if (!isDirectoryError(error, 'sizeLimit', 'denied', 'unsupported')) throw error;
    const fix =
      error.fault === 'sizeLimit'
        ? removeLimitsFix(
            layout,
            'Remove the size limit for the bind account, because it also applies to the change feed.',
            ldap?.read.account?.name,
          )
        : {
            text: 'Allow the bind account to use the change feed, or use polling:',
            settings: { SNAPSHOT_FEED: 'poll' },
          };
    return {
      name,
      status: 'warning',
      tried,
      saw: `${error.diagnosis} Until this is fixed, ${pollingEffect}.`,
      fix,
    };
  }
}

function followFeedUntilCurrent({ directory, layout, searches }: GraphDirectory): Promise<void> {
  const stopFollowing = new AbortController();
  return withProgress(
    (count) => `Trying the change feed: ${formatCount(count, 'entry', 'entries')}`,
    async (report) => {
      let count = 0;
      for await (const events of directory.watch(
        searches.subtree(layout.base),
        stopFollowing.signal,
      )) {
        report((count += events.length));
        if (events.some(({ type }) => type === 'current')) stopFollowing.abort();
      }
    },
  );
}

export async function checkDelegationSchema(
  { directory, layout }: GraphDirectory,
  settings: Settings,
): Promise<CheckResult> {
  const { adminAttribute, departmentAttribute, delegationClass } = layout;
  const requiredNames = [adminAttribute, departmentAttribute, delegationClass];
  const checkInfo = {
    name: 'Schema for delegation',
    tried: `Looking for ${requiredNames.join(', ')} in the server's schema.`,
  };
  if (settings.readOnly)
    return {
      ...checkInfo,
      status: 'ok',
      tried: 'Nothing.',
      saw: 'READ_ONLY is set, so the gateway does not need this schema.',
    };
  const definitions = [
    ...(await readSchema(directory, 'attributeTypes')),
    ...(await readSchema(directory, 'objectClasses')),
  ];
  if (definitions.length === 0)
    return { ...checkInfo, status: 'unknown', saw: 'The schema is hidden from the bind account.' };
  const isDefined = (name: string): boolean =>
    definitions.some((text) => text.toLowerCase().includes(`'${name.toLowerCase()}'`));
  const missing = requiredNames.filter((name) => !isDefined(name));
  if (missing.length === 0)
    return { ...checkInfo, status: 'ok', saw: 'The schema defines all of them.' };

  const {
    adminAttribute: admin,
    departmentAttribute: department,
    delegationClass: auxiliaryClass,
  } = settings.layout;
  const canUseBundledSchema =
    missing.length === requiredNames.length && !(admin ?? department ?? auxiliaryClass);
  return {
    ...checkInfo,
    status: 'warning',
    saw: `The schema does not define ${missing.join(', ')}. The gateway needs these definitions to store local admins, and to store which organization an entry belongs to.`,
    fix: canUseBundledSchema
      ? serverFix(
          layout,
          'To use delegation, add the schema from the folder deploy/schema.',
          delegationSchemaLdif(),
        )
      : {
          text: 'Add the missing definitions, with deploy/schema as the model. Or set LDAP_LOCAL_ADMIN_ATTRIBUTE, LDAP_DEPARTMENT_ATTRIBUTE and LDAP_LINK_OBJECT_CLASS to names that the server defines.',
        },
  };
}
