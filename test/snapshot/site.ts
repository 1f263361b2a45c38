import { expect, onTestFinished } from 'vitest';
import { searchAll, type Directory } from '../../src/directory/directory.ts';
import { EmbeddedDirectory } from '../../src/directory/embedded/embedded-directory.ts';
import { parseLdif } from '../../src/directory/ldif/parse-ldif.ts';
import type { AccessChange } from '../../src/graph/impact.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { ANY_ENTRY } from '../../src/ldap-syntax/filter.ts';
import { parseRevision } from '../../src/snapshot/revision.ts';
import { connect, started } from '../directory/ldap/connect.ts';
import { startGateway, type GatewayOptions, type TestGateway } from '../support/gateway.ts';
import { startSlapd, type SlapdOptions } from '../support/slapd.ts';
import { BASE, edge, groupDn, roleDn, smallDirectory, userDn } from '../support/small-directory.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { interpose } from './interposed.ts';

/** Alice and Bob are Buyers through Staff. Carol has no role, and Clerk has no holder. */
export const SHOP = {
  users: ['alice', 'bob', 'carol'],
  groups: { Staff: ['alice', 'bob'] },
  roles: { 'Shop/Buyer': ['Staff'], 'Shop/Clerk': [] },
};
export const STAFF = groupDn('Staff');
export const BUYER = roleDn('Shop', 'Buyer');
export const CLERK = roleDn('Shop', 'Clerk');

export const POLLING = { SNAPSHOT_FEED: 'poll', SNAPSHOT_REFRESH_INTERVAL: '20ms' };
/** After the first load, only `refreshSnapshot` and own writes change the snapshot. */
export const NEVER_POLLING = { SNAPSHOT_FEED: 'poll', SNAPSHOT_REFRESH_INTERVAL: '1h' };

export const names = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/** A client that changes the directory directly, not through the gateway. */
export function directClient(directory: Directory) {
  async function add(ldif: string) {
    for (const entry of parseLdif(ldif)) await directory.write({ type: 'add', entry });
  }
  const list = async (dn: string) =>
    searchAll(directory, {
      base: Dn.parse(dn),
      scope: 'sub',
      filter: ANY_ENTRY,
      attributes: ['*'],
    });
  async function remove(root: string) {
    const dns = (await list(root)).map(({ dn }) => dn);
    for (const dn of dns.sort((a, b) => b.key.length - a.key.length)) {
      await directory.write({ type: 'delete', dn });
    }
  }
  const set = (dn: string, attribute: string, ...values: string[]) =>
    directory.write({
      type: 'modify',
      dn: Dn.parse(dn),
      changes: [{ type: 'replace', attribute, values }],
    });
  return {
    directory,
    add,
    list,
    remove,
    set,
    move: (dn: string, to: string) =>
      directory.write({ type: 'rename', dn: Dn.parse(dn), to: Dn.parse(to) }),
    join: (user: string, target: string) => add(edge(target, userDn(user))),
    leave: (user: string, target: string) => remove(`cn=${user},${target}`),
    disable: (user: string) => set(userDn(user), 'pwdAccountLockedTime', '000001010000Z'),
  };
}

/** Starts a gateway that stops with the test, and records every access change that it publishes. */
export async function startWatchedGateway(options: GatewayOptions) {
  const gateway = await started(startGateway(options));
  const { snapshots } = gateway.sources;
  const changes: AccessChange[] = [];
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  let cursor = { sequence: 1, part: Infinity };
  void (async () => {
    while (!ending.signal.aborted) {
      const entry = await snapshots.changes.next(cursor, () => true, ending.signal).catch(() => {});
      changes.push(...(entry?.changes ?? []));
      cursor = entry ?? cursor;
    }
  })();
  const receivedChanges = () =>
    changes.map(({ kind, user, role }) => `${kind} ${user.name} ${role.name}`);

  return {
    ...gateway,
    snapshots,
    changes,
    root: gateway.as('root'),
    /** Waits until exactly these changes have been published. */
    expectChanges: (...expected: string[]) =>
      expect.poll(() => receivedChanges().sort()).toEqual(expected.sort()),
    receivedChanges,
    /** Waits until the snapshot is confirmed to contain every write that the directory accepted. */
    async caughtUp() {
      const startedAt = performance.now();
      await expect
        .poll(async () => {
          const { position } = parseRevision(await snapshots.revisionNow())!;
          const isFresh = snapshots.freshness.retrievedAt.monotonicTime >= startedAt;
          return isFresh && snapshots.containing({ epoch: 'another', position }) !== undefined;
        })
        .toBe(true);
    },
    logged: (text: string) => gateway.logs.filter(({ msg }) => msg.includes(text)).length,
    metric: (name: string) => metricOf(gateway, name),
  };
}

async function metricOf({ url }: TestGateway, name: string) {
  const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
  const line = lines.find((candidate) => candidate.startsWith(`authz_graph_${name} `));
  return Number(line?.split(' ').at(-1) ?? 0);
}

interface SiteOptions extends Omit<GatewayOptions, 'directory'> {
  ldif?: string;
  base?: string;
  slapd?: SlapdOptions;
}

export async function onEmbedded({ ldif, base = BASE, ...options }: SiteOptions = {}) {
  const inner = new EmbeddedDirectory(parseLdif(ldif ?? smallDirectory(SHOP)));
  const { directory, control } = interpose(inner, base);
  const settings = { LDAP_BASE_DN: base, ...options.settings };
  return {
    ...(await startWatchedGateway({ ...options, settings, directory })),
    control,
    other: directClient(inner),
  };
}

/** The gateway reaches slapd through `proxy`, and `other` reaches it directly. */
export async function onSlapd({ ldif, base = BASE, ...options }: SiteOptions = {}) {
  const slapd = await started(startSlapd({ ldif: ldif ?? smallDirectory(SHOP), ...options.slapd }));
  const proxy = await started(startProxy(slapd.url));
  const settings = {
    ...slapd.settings,
    LDAP_URL: proxy.url,
    LDAP_BASE_DN: base,
    LDAP_HEARTBEAT: '250ms',
    SNAPSHOT_REFRESH_INTERVAL: '100ms',
    ...options.settings,
  };
  const { directory, control } = interpose(connect(settings), base);
  const gateway = await startWatchedGateway({ ...options, settings, directory });
  return { ...gateway, control, slapd, proxy, other: directClient(connect(slapd.settings)) };
}
