import { createLog } from '../gateway/log.ts';
import { settingsFor, type CommandOptions } from './command-settings.ts';
import { openExport } from './reading.ts';
import { runGateway } from './run-gateway.ts';

export async function serve(options: CommandOptions): Promise<void> {
  const settings = settingsFor(options);
  const log = createLog(settings.logLevel);
  const directory = options.ldif === undefined ? undefined : await openExport(options.ldif);
  const readOnly = settings.readOnly || directory !== undefined;
  await runGateway({ ...settings, readOnly }, { log, directory }, (url) =>
    log.info({ url }, 'Ready'),
  );
}
