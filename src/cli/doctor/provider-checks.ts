import { pino, type Logger } from 'pino';
import { linkWarning } from '../../providers/link-trust.ts';
import type { ProviderGraph } from '../../providers/provider-graph.ts';
import type { LogRecord } from '../directory-session.ts';
import { formatCount } from '../terminal.ts';
import type { CheckResult } from './check-result.ts';

const MAX_RECORDS = 1000;

/** Collects log records, because a provider reports the cause of a failure only to the log. */
export class ProviderLog {
  readonly #records: LogRecord[] = [];
  readonly logger: Logger = pino({ level: 'warn' }, { write: (line) => this.#addRecord(line) });

  messagesAbout(name: string): string[] {
    return this.#records.filter(({ provider }) => provider === name).map(({ msg }) => msg);
  }

  #addRecord(line: string): void {
    if (this.#records.length < MAX_RECORDS) this.#records.push(JSON.parse(line) as LogRecord);
  }
}

export async function checkProviders(
  providers: ProviderGraph,
  log: ProviderLog,
): Promise<CheckResult[]> {
  await providers.ready();
  return providers.caches.map(({ options, lastListing }): CheckResult => {
    const details = [...log.messagesAbout(options.name), linkWarning(options) ?? []].flat();
    const checkInfo = {
      name: `Provider ${options.name}`,
      tried: "Listing the provider's users, groups and roles.",
      details,
    };
    if (!lastListing) {
      const fix = {
        text: `Correct the item "${options.name}" of PROVIDERS, or the permissions of the gateway's client at the provider.`,
      };
      return {
        ...checkInfo,
        status: 'failed',
        saw: 'The provider did not return a complete listing.',
        fix,
      };
    }
    const saw = `The provider lists ${formatCount(lastListing.userCount, 'user')} and ${formatCount(lastListing.roles.length, 'role')}.`;
    return { ...checkInfo, status: details.length > 0 ? 'warning' : 'ok', saw };
  });
}
