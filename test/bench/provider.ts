import type { Benchmark } from './harness/bench.ts';
import { exchange, httpLoad } from './harness/http-load.ts';
import { rolesAnswer, rolesInSystem } from './harness/operations.ts';
import { megabytes } from './harness/report.ts';
import type { scimServer } from './processes/scim-server.ts';

const SYSTEM = 'Intranet';

export const measure: Benchmark = async (bench) => {
  const site = await bench.site();
  await using scim = bench.start<typeof scimServer>('scim-server');
  const provider = {
    name: 'hr',
    type: 'scim',
    url: `http://127.0.0.1:${await scim.call('listen', site.directory.users)}`,
    token: 'unchecked',
    groups: false,
    link: { provider: 'externalId', directory: 'uid' },
    systems: { roles: SYSTEM },
  };
  await using linked = await site.launch({ PROVIDERS: [provider] });

  const operations = rolesInSystem(site, bench.random());
  // Every second question is about the role that the user has through the linked account.
  const mixed = operations.map(({ user, ...operation }, at) => {
    if (at % 2 === 0) return operation;
    const variables = { ...operation.variables, system: SYSTEM };
    return { ...operation, variables, data: { user: rolesAnswer([user]) } };
  });
  const { ours, alone } = await bench.race('requests/s', {
    ours: httpLoad(
      linked.port,
      mixed.map((operation) => exchange(operation)),
    ),
    alone: httpLoad(
      site.gateway.port,
      operations.map((operation) => exchange(operation)),
    ),
  });

  const name = 'no provider';
  return [
    { work: 'Every user linked: `effectiveRoles(system)`', ours, baseline: { name, ...alone } },
    {
      work: 'Every user linked: start until ready',
      ours: { value: linked.secondsToReady, unit: 's' },
      baseline: { name, value: site.gateway.secondsToReady, unit: 's' },
    },
    {
      work: 'Every user linked: heap and buffers',
      ours: megabytes(linked.memoryAfterLoad.held),
      baseline: { name, ...megabytes(site.gateway.memoryAfterLoad.held) },
    },
  ];
};
