import { View } from '../../../src/auth/view.ts';
import { resolveViewer } from '../../../src/auth/viewer.ts';
import { andThen } from '../../../src/common/awaitable.ts';
import { readSettings } from '../../../src/config/settings.ts';
import { selectReader } from '../../../src/gateway/consistency.ts';
import { openDataSources, type DataSources } from '../../../src/gateway/data-sources.ts';
import { createLog } from '../../../src/gateway/log.ts';
import { byName } from '../../../src/model/node-ref.ts';
import { expose } from '../harness/child.ts';
import { cycle, rateInProcess } from '../harness/timing.ts';

const READER = {
  kind: 'service',
  name: 'reader',
  access: 'read',
  credential: { way: 'token', label: 'reader' },
} as const;

const { signal } = new AbortController();
const getSignal = () => signal;
let sources: DataSources;
let nextUser: () => string;

/** All that a request does below GraphQL: take the snapshot, limit it to the caller, and ask. */
function rolesOf(username: string) {
  const graph = selectReader(sources, 'snapshot', getSignal);
  return andThen(resolveViewer(graph, READER, sources.policy), (viewer) => {
    const view = new View(graph, viewer);
    return andThen(view.find('user', byName(username)), (user) => view.effectiveRoles(user!));
  });
}

export const snapshot = expose({
  async connect(settings: Record<string, unknown>) {
    sources = await openDataSources(readSettings(settings), { log: createLog('warn') });
  },

  /** The search with which the gateway loads the directory. */
  fullSearch() {
    const { base, attributes } = sources.reads.searches.subtree(sources.reads.layout.base);
    return { base: base.text, attributes };
  },

  async prepareRoles(users: string[]) {
    nextUser = cycle(users);
    await sources.snapshots.ready();
  },
  rolesOf: async (user: string) =>
    (await rolesOf(user)).map(({ role }) => `${role.systemName}/${role.name}`),
  rolesRate: (seconds: number) => rateInProcess(seconds, nextUser, rolesOf),
});
