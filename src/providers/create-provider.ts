import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import type { Adapter } from './adapter.ts';
import { entraAdapter } from './entra/entra-adapter.ts';
import { ApiClient, type Api } from './http/api-client.ts';
import { keycloakAdapter } from './keycloak/keycloak-adapter.ts';
import type { ProviderOptions } from './provider-options.ts';
import type { Provider } from './provider.ts';
import { scimAdapter } from './scim/scim-adapter.ts';
import { settleListing } from './settle-listing.ts';
import { zitadelAdapter } from './zitadel/zitadel-adapter.ts';

/** It makes no request until it is asked, and holds nothing that needs closing. */
export function createProvider(options: ProviderOptions, parentLog: Logger): Provider {
  const log = parentLog.child({ provider: options.name });
  const client = new ApiClient(options, log);
  const adapter = adapterFor(options);

  /** When one of the work's requests fails, those still under way are called off. */
  async function run<T>(signal: AbortSignal, work: (api: Api) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const own = new AbortController();
    const abort = (): void => own.abort(signal.reason);
    setMaxListeners(0, own.signal, signal);
    signal.addEventListener('abort', abort);
    try {
      return await work(client.until(own.signal));
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      signal.removeEventListener('abort', abort);
      own.abort();
    }
  }

  return {
    name: options.name,
    list: (signal) => run(signal, async (api) => settleListing(await adapter.list(api), log)),
    groupsOf: (userId, signal, subjectType) =>
      run(signal, (api) => adapter.groupsOf(api, userId, subjectType)),
  };
}

function adapterFor(options: ProviderOptions): Adapter {
  switch (options.type) {
    case 'keycloak':
      return keycloakAdapter(options);
    case 'entra':
      return entraAdapter(options);
    case 'zitadel':
      return zitadelAdapter(options);
    case 'scim':
      return scimAdapter(options);
  }
}
