import { expect, it } from 'vitest';
import { startOn } from '../support/gateway.ts';
import { person, smallDirectory, userDn } from '../support/small-directory.ts';
import { SHOP } from './site.ts';

it("reports the snapshot, requests, LDAP and subscribers, with no user's text", async () => {
  const settings = { METRICS_PREFIX: 'acme', SNAPSHOT_REFRESH_INTERVAL: '100ms' };
  await using gateway = await startOn('slapd', smallDirectory(SHOP), { settings });
  const scrape = async () => (await fetch(`${gateway.url}/metrics`)).text();
  const reports = (line: RegExp) =>
    expect.poll(scrape).toMatch(new RegExp(`^${line.source}$`, 'm'));
  await using stream = gateway
    .as('root')
    .subscribe('subscription secret { snapshotRefreshed { sequence } }');
  await gateway.as('root', 'live').data('query secret { user(username: "secret") { id } }');
  await gateway.slapd!.ldapmodify(person(userDn('secret')));

  await reports(/acme_users 4/);
  await reports(/acme_groups 1/);
  await reports(/acme_refresh_total\{result="success"\} 2/);
  await reports(/acme_snapshot_age_seconds [\d.]+/);
  await reports(/acme_requests_total\{transport="http",operation="query",outcome="ok"\} 1/);
  await reports(/acme_ldap_duration_seconds_count\{operation="search",outcome="ok"\} [1-9]\d*/);
  await reports(/acme_ldap_pool_open [1-9]/);
  await reports(/acme_subscribers\{transport="websocket"\} 1/);
  expect(stream.ending).toBeUndefined();
  await gateway.slapd!.kill();
  await reports(/acme_refresh_total\{result="failure"\} [1-9]\d*/);
  expect(await scrape()).not.toMatch(/secret|authz_graph/);
});
