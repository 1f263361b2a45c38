import { randomBytes } from 'node:crypto';
import { readLayoutSettings } from '../config/layout-settings.ts';
import { SettingSource } from '../config/setting-source.ts';
import { readSettings } from '../config/settings.ts';
import { settingValuesFor, type CommandOptions } from './command-settings.ts';
import { openExport, warningLog } from './reading.ts';
import { runGateway } from './run-gateway.ts';
import { print } from './terminal.ts';

/**
 * Serves an export to one person. The token is only ever printed, in a URL's fragment, so neither
 * another account on this machine nor a page that rebinds its name to loopback can ask for it.
 */
export async function explore(file: string, options: CommandOptions): Promise<void> {
  const { values } = settingValuesFor(options);
  const layout = new SettingSource(values);
  readLayoutSettings(layout);
  const token = randomBytes(24).toString('base64url');
  const settings = readSettings({
    ...Object.fromEntries([...layout.known].map((key) => [key, values[key]])),
    HOST: '127.0.0.1',
    PORT: 0,
    READ_ONLY: true,
    AUTH_TOKENS: [{ token, service: 'explorer', access: 'read' }],
  });
  const parts = { log: warningLog(), directory: await openExport(file) };

  await runGateway(settings, parts, (origin) => {
    const url = `${origin}/#token=${token}`;
    return print(
      options.json
        ? [JSON.stringify({ url, graphql: `${origin}/graphql`, token })]
        : [
            `Serving ${file} read-only, on this machine alone. Open:`,
            '',
            `  ${url}`,
            '',
            'Ctrl-C stops it.',
          ],
    );
  });
}
