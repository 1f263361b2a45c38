import { pino, type Logger } from 'pino';
import { View } from '../auth/view.ts';
import { resolveViewer } from '../auth/viewer.ts';
import { GatewayError, SettingError } from '../common/errors.ts';
import { MAX_TIMER_MILLISECONDS } from '../common/instant.ts';
import type { Settings } from '../config/settings.ts';
import type { Directory, Search } from '../directory/directory.ts';
import { EmbeddedDirectory } from '../directory/embedded/embedded-directory.ts';
import type { Entry } from '../directory/entry.ts';
import { LdapDirectory } from '../directory/ldap/ldap-directory.ts';
import { describeMismatch } from '../directory/mismatch/mismatch.ts';
import { openDataSources, type DataSources } from '../gateway/data-sources.ts';
import { findLayoutMismatches } from '../gateway/layout-warnings.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import { LiveReader } from '../live/live-reader.ts';
import { snapshotReader } from '../snapshot/snapshot.ts';
import type { StoreReader } from '../store/store-reader.ts';
import { applyLdifOption, readCheckedSettings, type CommandOptions } from './command-settings.ts';
import { warnIfNoRoles } from './no-roles-warning.ts';
import { formatCount, printToStderr, withProgress } from './terminal.ts';

export interface LogRecord {
  readonly level: number;
  readonly msg: string;
  readonly provider?: string;
}

const MAX_WARNINGS = 100;

/**
 * A command may read everything, because a person who has the bind password or the export can
 * already read all of the data.
 */
const TERMINAL_IDENTITY = {
  kind: 'service',
  name: 'terminal',
  access: 'read',
  credential: { way: 'terminal', label: 'terminal' },
} as const;

/** An LDAP directory that reports how many entries it receives, for the progress line. */
class CountingLdapDirectory extends LdapDirectory {
  onEntries: (count: number) => void = () => undefined;

  override async *search(
    request: Search,
    signal?: AbortSignal,
  ): AsyncGenerator<readonly Entry[], void> {
    for await (const page of super.search(request, signal)) {
      this.onEntries(page.length);
      yield page;
    }
  }
}

/** Gives one command read access to a directory and its providers. */
export class DirectorySession {
  readonly sources: DataSources;

  private constructor(sources: DataSources) {
    this.sources = sources;
  }

  /** The session becomes the owner of `directory`: closing `sources` also closes the directory. */
  static async open(
    settings: Settings,
    directory: Directory,
    log: Logger,
  ): Promise<DirectorySession> {
    // A command reads the directory once, so it needs no change feed and no reload. Polling with
    // the longest possible interval turns off both.
    const snapshot = {
      ...settings.snapshot,
      forcePolling: true,
      refreshInterval: MAX_TIMER_MILLISECONDS,
    };
    return new DirectorySession(
      await openDataSources({ ...settings, snapshot }, { log, directory }),
    );
  }

  /**
   * Returns a view, which answers questions about access. This view searches the directory only for
   * the entries that each question needs.
   */
  liveView(): Promise<View> {
    return this.createView(new LiveReader(this.sources.liveFacts('reads')));
  }

  /** Reads the complete directory into memory. Throws if any part cannot be read. */
  async loadGraph(): Promise<StoreReader> {
    const { reads, snapshots } = this.sources;
    const snapshot = await withProgress(
      (count) => `Reading the directory: ${formatCount(count, 'entry', 'entries')}`,
      (report) => {
        let total = 0;
        if (reads.directory instanceof CountingLdapDirectory) {
          reads.directory.onEntries = (count) => report((total += count));
        }
        return snapshots.ready();
      },
    );
    return snapshotReader(snapshot);
  }

  async createView(graph: GraphReader): Promise<View> {
    return new View(graph, await resolveViewer(graph, TERMINAL_IDENTITY, this.sources.policy));
  }
}

/**
 * Opens the LDAP server or the export that the options name, runs `action`, and closes the session.
 * Prints a warning for each mismatch between the layout settings and the directory, such as users
 * outside LDAP_USERS_CONTEXT.
 */
export async function withDirectorySession<T>(
  options: CommandOptions,
  action: (session: DirectorySession) => Promise<T>,
): Promise<T> {
  const configured = readCheckedSettings(options);
  const settings = applyLdifOption(configured, options);
  if (configured.providers.length > settings.providers.length) {
    printToStderr(
      'warning: PROVIDERS is ignored for an export, so the roles that providers grant are missing.',
    );
  }
  const log = createWarningLog();
  const session = await DirectorySession.open(
    settings,
    await openDirectory(settings, options, log),
    log,
  );
  try {
    const { reads, providers } = session.sources;
    const messagePrefix = options.ldif ? `${options.ldif}: ` : '';
    const hasProviders = settings.providers.length > 0;
    for (const mismatch of await findLayoutMismatches(reads, settings)) {
      const message = messagePrefix + describeMismatch(mismatch);
      if (mismatch.severity === 'unusable' && !hasProviders)
        throw new GatewayError('BAD_USER_INPUT', message);
      printToStderr(`warning: ${message}`);
    }
    if (!hasProviders) await warnIfNoRoles(reads, messagePrefix);
    await providers.ready();
    const [outage] = providers.outages;
    if (outage) throw outage.error;
    return await action(session);
  } finally {
    await session.sources.close();
  }
}

export async function openDirectory(
  { ldap }: Settings,
  { ldif }: CommandOptions,
  log: Logger,
): Promise<Directory> {
  if (ldif !== undefined) return openExport(ldif);
  if (!ldap) throw new SettingError('LDAP_URL', 'is not set; set it, or give --ldif FILE');
  return new CountingLdapDirectory(ldap.read, log);
}

export function openExport(path: string): Promise<Directory> {
  return withProgress(
    (count) => `Reading ${formatCount(count, 'entry', 'entries')} of ${path}`,
    (onProgress) => EmbeddedDirectory.fromFile(path, { readOnly: true, onProgress }),
  );
}

/**
 * Creates a logger that prints each distinct warning once, as a plain line. It skips errors of the
 * directory, because the command fails with such an error and prints it then.
 */
export function createWarningLog(): Logger {
  const printed = new Set<string>();
  const write = (line: string): void => {
    const { level, msg, provider } = JSON.parse(line) as LogRecord;
    if (level !== pino.levels.values.warn && provider === undefined) return;
    const text = provider === undefined ? msg : `${provider}: ${msg}`;
    if (printed.has(text) || printed.size === MAX_WARNINGS) return;
    printed.add(text);
    printToStderr(`warning: ${text}`);
  };
  return pino({ level: 'warn' }, { write });
}
