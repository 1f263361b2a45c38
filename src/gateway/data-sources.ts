import type { Logger } from 'pino';
import { findUntrustedLinks } from '../auth/untrusted-links.ts';
import type { GlobalAdminPolicy } from '../auth/viewer.ts';
import { SettingError } from '../common/errors.ts';
import type { Settings } from '../config/settings.ts';
import type { Directory } from '../directory/directory.ts';
import { EmbeddedDirectory } from '../directory/embedded/embedded-directory.ts';
import { newEntry } from '../directory/entry.ts';
import { GraphDirectory } from '../directory/graph-directory.ts';
import { resolveLayout } from '../directory/layout/resolve-layout.ts';
import { LdapDirectory } from '../directory/ldap/ldap-directory.ts';
import { Dn } from '../ldap-syntax/dn.ts';
import { directoryFacts } from '../live/directory-facts.ts';
import type { FactSource } from '../live/fact-source.ts';
import { withProviders } from '../live/provider-facts.ts';
import { ProviderGraph } from '../providers/provider-graph.ts';
import type { Metrics } from '../server/metrics.ts';
import { Snapshots } from '../snapshot/snapshots.ts';

/** The directory, the snapshots and the providers from which a gateway or a command reads. */
export interface DataSources {
  /** The directory on the server that answers reads. */
  readonly reads: GraphDirectory;
  /**
   * The directory on the server that accepts writes. It is the same object as `reads`, unless
   * LDAP_WRITE_URL is set.
   */
  readonly writes: GraphDirectory;
  /** `openDataSources` does not start to load the snapshots or the providers. */
  readonly snapshots: Snapshots;
  readonly providers: ProviderGraph;
  readonly policy: GlobalAdminPolicy;
  /**
   * Returns a source of current facts for one request. A fact is the node and the relationships
   * that one entry describes.
   */
  liveFacts(server: 'reads' | 'writes', signal?: AbortSignal): FactSource;
  close(): Promise<void>;
}

interface DataSourceDependencies {
  readonly log: Logger;
  readonly metrics?: Metrics;
  /** Replaces the LDAP server that the settings name. It is closed with the data sources. */
  readonly directory?: Directory;
}

/** Connects to the directory and validates the layout. Each error names the setting to fix. */
export async function openDataSources(
  settings: Settings,
  dependencies: DataSourceDependencies,
): Promise<DataSources> {
  const { log, metrics } = dependencies;
  const [readDirectory, writeDirectory] = dependencies.directory
    ? [dependencies.directory]
    : connect(settings, dependencies);
  const closeDirectories = async (): Promise<void> => {
    await Promise.all([readDirectory.close(), writeDirectory?.close()]);
  };
  try {
    const layout = await resolveLayout(
      readDirectory,
      { ...settings.layout, providers: settings.providers },
      log,
    );
    const reads = new GraphDirectory(readDirectory, layout);
    const directories = {
      reads,
      writes: writeDirectory ? new GraphDirectory(writeDirectory, layout) : reads,
    };
    const countRefresh = (result: string): void => metrics?.countRefresh(result);
    const countDrift = (entryCount: number): void => metrics?.countDrift(entryCount);
    const { system, role } = layout.templates;
    const providers = new ProviderGraph(settings.providers, {
      dnLayout: {
        base: layout.base,
        systemDn: (name) => system.fill(name),
        roleDn: (systemName, name) => role.fill(name, systemName),
      },
      log,
      publish: (facts): Promise<void> => snapshots.publishProviderFacts(facts),
    });
    const snapshots = new Snapshots(
      { ...directories, foreign: providers, log, countRefresh, countDrift },
      settings.snapshot,
    );
    return {
      ...directories,
      snapshots,
      providers,
      policy: {
        topOrganization: layout.contexts.organizations,
        adminGroup: settings.adminGroup,
        untrustedLinks: findUntrustedLinks(settings.providers, layout.base),
      },
      liveFacts: (server, signal) =>
        withProviders(directoryFacts(directories[server], signal), providers),
      async close() {
        await Promise.all([snapshots.stop(), providers.stop(), closeDirectories()]);
      },
    };
  } catch (error) {
    await closeDirectories();
    throw error;
  }
}

function connect(
  { ldap, providers, layout }: Settings,
  { log, metrics }: DataSourceDependencies,
): [Directory, Directory?] {
  if (!ldap && providers.length > 0)
    return [emptyDirectory(layout.base ?? Dn.parse('dc=authz-graph'))];
  if (!ldap) throw new SettingError('LDAP_URL', 'is not set, so there is no directory to read');
  const observe = metrics?.observeLdap.bind(metrics);
  const readDirectory = new LdapDirectory({ ...ldap.read, observe }, log);
  const writeDirectory = ldap.write && new LdapDirectory({ ...ldap.write, observe }, log);
  const total = (statistic: 'open' | 'busy' | 'waiting') => (): number =>
    readDirectory.stats()[statistic] + (writeDirectory?.stats()[statistic] ?? 0);
  metrics?.gauge('ldap_pool_open', 'Open LDAP connections.', total('open'));
  metrics?.gauge('ldap_pool_busy', 'LDAP connections in use.', total('busy'));
  metrics?.gauge(
    'ldap_pool_waiting',
    'LDAP operations waiting for a connection.',
    total('waiting'),
  );
  return [readDirectory, writeDirectory];
}

/**
 * Replaces the LDAP server when there are only providers. The providers' nodes still need DNs, and
 * this directory supplies the base of those DNs.
 */
function emptyDirectory(base: Dn): Directory {
  const dns = [base, ...['Users', 'Groups', 'Systems'].map((name) => base.child('ou', name))];
  return new EmbeddedDirectory(
    dns.map((dn) => newEntry(dn, { objectClass: 'top' })),
    { readOnly: true },
  );
}
