import { fileURLToPath } from 'node:url';
import type { Logger } from 'pino';
import { Administration } from '../admin/administration.ts';
import { openAuditLog, type Audit } from '../admin/audit-log.ts';
import { sweepExpired } from '../admin/sweep.ts';
import { createSignIn, offersSignIn, type SignIn } from '../auth/sign-in/create-sign-in.ts';
import { TokenReader } from '../auth/token-evidence.ts';
import { findTrusted } from '../auth/viewer.ts';
import type { Settings } from '../config/settings.ts';
import { diagnose } from '../directory/directory-error.ts';
import type { Directory } from '../directory/directory.ts';
import { SettingError } from '../graph/errors.ts';
import { andThen } from '../graph/awaitable.ts';
import { isActive } from '../graph/model.ts';
import { byName, theOne } from '../graph/node-ref.ts';
import { isStale } from '../graph/origin.ts';
import { LiveReader } from '../live/live-reader.ts';
import type { Persona } from '../schema/context.ts';
import { federate } from '../schema/federation/federate.ts';
import { buildSchema, PUBLIC_FIELDS } from '../schema/schema.ts';
import { createServer, type Server } from '../server/create-server.ts';
import { createMetrics, type Metrics } from '../server/metrics.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import { repeat } from './repeat.ts';
import { Session } from './session.ts';
import { openSources, type Sources } from './sources.ts';

export interface Assembly {
  readonly server: Server;
  readonly sources: Sources;
  /** Settles once the gateway can answer in its default consistency. */
  ready(): Promise<void>;
  /** Drains the server, and lets go of the directory. */
  close(): Promise<void>;
}

export interface AssemblyParts {
  readonly log: Logger;
  /** Stands in for the server that the settings name. */
  readonly directory?: Directory;
  readonly personas?: readonly Persona[];
}

/** The same path from src/gateway and from dist/gateway. */
const PLAYGROUND = fileURLToPath(new URL('../../dist/playground', import.meta.url));

/** The one place where the parts are wired together. */
export async function assemble(
  settings: Settings,
  { log, directory, personas = [] }: AssemblyParts,
): Promise<Assembly> {
  if (!offersSignIn(settings.signIn)) {
    throw new SettingError(
      'AUTH_TOKENS',
      'nobody could sign in; set it, or AUTH_OIDC_ISSUER, AUTH_PROXY_ADDRESSES or AUTH_LOGIN_ENABLED',
    );
  }
  const { consistency } = settings;
  const readOnly = settings.readOnly || !(settings.ldap ?? directory);
  const api = federate(buildSchema(), PUBLIC_FIELDS, settings.federation);
  const audit = openAuditLog(settings.auditLog, log);
  const metrics = createMetrics(settings.server.metricsPrefix);
  const sources = await openSources(settings, { log, metrics, directory });
  const { snapshots, providers, policy } = sources;
  observeSnapshots(snapshots, metrics);
  metrics.gauge(
    'providers_unavailable',
    'Providers never read, or older than their maxStale.',
    () => providers.outages.length,
  );
  metrics.gauge(
    'providers_stale',
    'Providers older than their maxAge.',
    () => providers.freshness.filter(isStale).length,
  );

  const tokens = new TokenReader(providers, log);
  const signIn = signInFor(settings, sources, tokens, log);
  const liveFacts = sources.liveFacts.bind(sources, 'writes');
  const administration = new Administration({
    source: sources.writes,
    liveFacts,
    snapshots,
    policy,
    audit,
    readOnly,
  });
  const signInOptions = { ...signIn.ways, personas };
  const parts = {
    sources,
    administration,
    signIn,
    tokens,
    signInOptions,
    defaultConsistency: consistency,
  };
  const issuer = signIn.ways.oidc?.issuer;
  const server = createServer(
    {
      ...api,
      authenticate: signIn.authenticate,
      open: (call) => Session.open(parts, call),
      whyNotReady() {
        if (!providers.isReady) return 'The providers are still being read.';
        return consistency === 'live' ? whyUnreachable(sources) : whyNoSnapshot(snapshots);
      },
    },
    {
      ...settings.server,
      playgroundDirectory: PLAYGROUND,
      playgroundConnectOrigins: issuer ? [new URL(issuer).origin] : [],
    },
    { log, metrics },
  );
  const stopSweeping = readOnly
    ? undefined
    : repeat(settings.sweepInterval, () => sweep(sources, audit, log));

  return {
    server,
    sources,
    async ready() {
      await Promise.all([providers.ready(), consistency === 'snapshot' && snapshots.ready()]);
    },
    async close() {
      await server.drain();
      await Promise.all([administration.settle(), stopSweeping?.()]);
      await sources.close();
    },
  };
}

function signInFor(settings: Settings, sources: Sources, tokens: TokenReader, log: Logger): SignIn {
  const signIn = createSignIn(settings.signIn, {
    log,
    async findUser(username) {
      const graph = new LiveReader(sources.liveFacts('reads'));
      const user = theOne(
        await findTrusted(graph, 'user', byName(username)),
        'user',
        byName(username),
      );
      return user && { id: user.id, dn: user.dn, active: isActive(user, graph.now) };
    },
    verifyPassword: (dn, password) => sources.reads.directory.verifyPassword(dn, password),
  });
  return {
    ...signIn,
    authenticate: (credentials) =>
      andThen(
        signIn.authenticate(credentials),
        (identity) => identity && tokens.identify(identity),
      ),
    authenticateToken: (token) =>
      andThen(signIn.authenticateToken(token), (identity) => tokens.identify(identity)),
  };
}

function observeSnapshots(snapshots: Snapshots, metrics: Metrics): void {
  metrics.gauge('users', 'Users in the snapshot.', () => snapshots.latest?.info.userCount ?? 0);
  metrics.gauge('groups', 'Groups in the snapshot.', () => snapshots.latest?.info.groupCount ?? 0);
  metrics.gauge('reload_held', '1 while a reload that lost most of the graph is held back.', () =>
    Number(snapshots.isHolding),
  );
  metrics.gauge(
    'snapshot_age_seconds',
    'Time since the directory last confirmed the snapshot.',
    () => (snapshots.latest ? (Date.now() - snapshots.freshness.retrievedAt) / 1000 : NaN),
  );
}

function whyNoSnapshot(snapshots: Snapshots): string | undefined {
  if (!snapshots.latest) return 'The first snapshot is still loading.';
  return snapshots.isTooStale ? 'The snapshot is older than SNAPSHOT_MAX_STALE.' : undefined;
}

async function whyUnreachable({ reads }: Sources): Promise<string | undefined> {
  try {
    await reads.entries(reads.searches.byDn([reads.layout.base]));
    return undefined;
  } catch {
    return 'The directory cannot be reached.';
  }
}

async function sweep({ writes, snapshots }: Sources, audit: Audit, log: Logger): Promise<void> {
  try {
    if (snapshots.mayHoldExpired) await sweepExpired(writes, snapshots, audit);
  } catch (error) {
    log.warn(
      `Expired edges could not be swept, though they count nowhere here: ${diagnose(error)}`,
    );
  }
}
