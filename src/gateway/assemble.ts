import { fileURLToPath } from 'node:url';
import type { Logger } from 'pino';
import { Administration } from '../admin/administration.ts';
import { openAuditLog, type AuditLog } from '../admin/audit/audit-log.ts';
import { sweepExpired } from '../admin/sweep.ts';
import { hasSignInMethod } from '../auth/sign-in/create-sign-in.ts';
import { TokenEvidenceReader } from '../auth/token-evidence.ts';
import { SettingError } from '../common/errors.ts';
import type { Settings } from '../config/settings.ts';
import { describeForOperator } from '../directory/directory-error.ts';
import type { Directory } from '../directory/directory.ts';
import type { Persona } from '../schema/context.ts';
import { federate } from '../schema/federation/federate.ts';
import { buildSchema, ANONYMOUS_FIELDS } from '../schema/schema.ts';
import { createServer, type Server } from '../server/create-server.ts';
import { createMetrics } from '../server/metrics.ts';
import { openDataSources, type DataSources } from './data-sources.ts';
import { GatewayContext } from './gateway-context.ts';
import { registerSourceMetrics, whyNotReady } from './health.ts';
import { logLayoutWarnings } from './layout-warnings.ts';
import { repeat } from './repeat.ts';
import { createGatewaySignIn } from './sign-in.ts';
import type { UnixHostDependencies, UnixHosts } from './unix-hosts.ts';

/** A gateway whose parts are connected, but which does not listen on an HTTP port yet. */
interface AssembledGateway {
  readonly server: Server;
  readonly sources: DataSources;
  readonly unixHosts: UnixHosts | undefined;
  /**
   * Resolves when the gateway can answer requests in its default way (the setting CONSISTENCY):
   * from the snapshot, or with live reads.
   */
  ready(): Promise<void>;
  /** Finishes the requests that have started, and disconnects from the directory. */
  close(): Promise<void>;
}

export interface GatewayDependencies {
  readonly log: Logger;
  /** Replaces the LDAP server that the settings name. */
  readonly directory?: Directory;
  /** The demo's sample callers, which the playground offers on its sign-in page. */
  readonly personas?: readonly Persona[];
  /** Extra messages for the start of the list in the API field `layoutWarnings`. */
  readonly notices?: readonly string[];
}

/** This relative path is correct both from src/gateway and from dist/gateway. */
const PLAYGROUND_DIRECTORY = fileURLToPath(new URL('../../dist/playground', import.meta.url));

/** Creates all the parts of a gateway and connects them. No other code does this wiring. */
export async function assembleGateway(
  settings: Settings,
  { log, directory, personas = [], notices = [] }: GatewayDependencies,
): Promise<AssembledGateway> {
  if (!hasSignInMethod(settings.signIn)) {
    throw new SettingError(
      'AUTH_TOKENS',
      'nobody could sign in; set it, or AUTH_OIDC_ISSUER, AUTH_PROXY_ADDRESSES or AUTH_LOGIN_ENABLED',
    );
  }
  const { consistency } = settings;
  const readOnly = settings.readOnly || !(settings.ldap ?? directory);
  const api = federate(buildSchema(), ANONYMOUS_FIELDS, settings.federation);
  const metrics = createMetrics(settings.server.metricsPrefix);
  const audit = openAuditLog(settings, {
    log,
    countFailure: (name) => metrics.countAuditFailure(name),
  });
  const sources = await openDataSources(settings, { log, metrics, directory });
  const { snapshots, providers, policy } = sources;
  registerSourceMetrics(sources, metrics);

  const tokenEvidenceReader = new TokenEvidenceReader(providers, log);
  const signIn = createGatewaySignIn(settings.signIn, sources, tokenEvidenceReader, log);
  const unixHosts = await startUnixHostsIfEnabled(settings, { sources, signIn, metrics, log });
  const liveFacts = sources.liveFacts.bind(sources, 'writes');
  const administration = new Administration({
    source: sources.writes,
    liveFacts,
    snapshots,
    providers,
    policy,
    audit,
    readOnly,
  });
  const signInOptions = { ...signIn.methods, personas };
  const warnings = logLayoutWarnings(sources.reads, settings, log);
  const contextDependencies = {
    layoutWarnings: warnings.then((layoutWarnings) => [...notices, ...layoutWarnings]),
    sources,
    administration,
    signIn,
    tokenEvidenceReader,
    signInOptions,
    posix: unixHosts?.posix,
    defaultConsistency: consistency,
  };
  const issuer = signIn.methods.oidc?.issuer;
  const server = createServer(
    {
      ...api,
      authenticate: signIn.authenticate,
      open: (request) => GatewayContext.open(contextDependencies, request),
      whyNotReady: () => whyNotReady(sources, consistency),
    },
    {
      ...settings.server,
      playgroundDirectory: PLAYGROUND_DIRECTORY,
      playgroundConnectOrigins: issuer ? [new URL(issuer).origin] : [],
    },
    { log, metrics },
  );
  const stopSweeping = readOnly
    ? undefined
    : repeat(settings.sweepInterval, () => sweepExpiredEdges(sources, audit, log));

  return {
    server,
    sources,
    unixHosts,
    async ready() {
      await Promise.all([
        providers.ready(),
        warnings,
        consistency === 'snapshot' && snapshots.ready(),
      ]);
      await unixHosts?.ready();
    },
    async close() {
      await Promise.all([server.drain(), unixHosts?.close()]);
      await Promise.all([administration.waitForChanges(), stopSweeping?.()]);
      await sources.close();
    },
  };
}

async function startUnixHostsIfEnabled(
  { unixHosts }: Settings,
  dependencies: UnixHostDependencies,
): Promise<UnixHosts | undefined> {
  if (!unixHosts) return undefined;
  try {
    return await (await import('./unix-hosts.ts')).startUnixHostServices(unixHosts, dependencies);
  } catch (error) {
    await dependencies.sources.close();
    throw error;
  }
}

async function sweepExpiredEdges(
  { writes, snapshots }: DataSources,
  audit: AuditLog,
  log: Logger,
): Promise<void> {
  try {
    if (snapshots.mayHaveExpiredEdges) await sweepExpired(writes, snapshots, audit);
  } catch (error) {
    log.warn(
      `Expired edges could not be deleted from the directory, but the gateway already ignores them: ${describeForOperator(error)}`,
    );
  }
}
