import { loadSettingValues } from '../config/load-settings.ts';
import { readSettings } from '../config/settings.ts';
import { EmbeddedDirectory } from '../directory/embedded/embedded-directory.ts';
import { createLog } from '../gateway/log.ts';
import { runGateway } from './run-gateway.ts';

export async function serve({ config, ldif }: { config?: string; ldif?: string }): Promise<void> {
  const { values, fileKeys } = loadSettingValues({
    env: process.env,
    cwd: process.cwd(),
    configFile: config,
  });
  const settings = readSettings(values, fileKeys);
  const log = createLog(settings.logLevel);
  const directory =
    ldif === undefined ? undefined : await EmbeddedDirectory.fromFile(ldif, { readOnly: true });
  const readOnly = settings.readOnly || directory !== undefined;
  await runGateway({ ...settings, readOnly }, { log, directory }, (url) =>
    log.info({ url }, 'Ready'),
  );
}
