import { Dn } from '../../src/graph/dn.ts';
import { describeConformance } from '../directory/conformance.ts';
import { openDirectory, SUFFIX } from '../directory/ldap/connect.ts';
import { start389, startApacheDs } from '../support/other-servers.ts';

const SERVERS = [
  ['389 Directory Server', '389ds', start389],
  ['ApacheDS', 'apacheds', startApacheDs],
] as const;

for (const [name, product, start] of SERVERS) {
  describeConformance(name, { product, feed: 'poll', assertions: false }, async () => {
    const { settings, bindDn, password, stop } = await start();
    const account = { dn: Dn.parse(bindDn), password };
    return { directory: openDirectory(settings), suffix: SUFFIX, account, stop };
  });
}
