import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { backOffDelay, parseRetryAfter } from '../../src/providers/http/back-off.ts';
import { Semaphore } from '../../src/common/semaphore.ts';
import { tooManyRequestsError } from '../../src/providers/provider-error.ts';
import { startEntra } from '../support/providers/fake-entra.ts';
import { generateUsers } from '../support/providers/population.ts';
import { connect } from './connect.ts';

const tenant = { users: generateUsers(5), groups: [{ id: 'staff', users: ['user-0'] }] };
const connectWithLimits = (limits: object) => connect(startEntra(tenant), { limits });

describe('Retry-After', () => {
  const date = 'Sun, 06 Nov 1994 08:49:30 GMT';

  it.each([
    ['7', 7000],
    ['0.25', 250],
    ['Sun, 06 Nov 1994 08:49:37 GMT', 7000],
    ['Sunday, 06-Nov-94 08:49:37 GMT', 7000],
    ['Sun Nov  6 08:49:37 1994', 7000],
    ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
    ['-1', undefined],
    ['soon', undefined],
    ['', undefined],
  ])('reads "%s" as %s ms', (value, wait) => {
    expect(parseRetryAfter(new Headers({ 'retry-after': value, date }))).toBe(wait);
  });

  it('is replaced, if absent, by a delay that doubles up to half a minute', () => {
    const random = vi.spyOn(Math, 'random').mockReturnValue(1);
    onTestFinished(() => random.mockRestore());
    expect([0, 1, 2, 20].map(backOffDelay)).toEqual([250, 500, 1000, 30_000]);
  });

  it.each([
    ['seconds', 429, '600'],
    ['a date', 503, new Date(Date.now() + 600_000).toUTCString()],
  ])('in %s also blocks later requests', async (_, status, value) => {
    const { list, fetchGroupIds, server, requestsTo } = await connectWithLimits({});
    server.throttleReply = { status, headers: { 'retry-after': value } };
    server.requestsToThrottle = 1;
    await expect(list()).rejects.toMatchObject({ reason: 'unavailable', status });
    await expect(fetchGroupIds('user-0')).rejects.toThrow('asked not to be called');
    expect([...requestsTo('/users'), ...requestsTo('MemberOf')]).toHaveLength(1);
  });

  it('is waited for until the caller gives up', async () => {
    const { provider, server, logged, requestsTo } = await connectWithLimits({});
    server.throttleReply = { status: 429, headers: { 'retry-after': '100' } };
    server.requestsToThrottle = 1;
    const stop = new AbortController();
    const listing = provider.list(stop.signal);
    await expect.poll(() => logged.join()).toContain('Trying a request again');
    stop.abort(new Error('Too late'));
    await expect(listing).rejects.toThrow('Too late');
    expect(requestsTo('/users')).toHaveLength(1);
  });
});

describe("a provider's client", () => {
  it('gives up after its retries', async () => {
    const { list, server, requestsTo } = await connectWithLimits({ retries: 2 });
    server.requestsToThrottle = Infinity;
    await expect(list()).rejects.toThrow('answered 429 (TooManyRequests)');
    expect(requestsTo('/users')).toHaveLength(3);
  });

  it('gives up on a server that does not answer', async () => {
    const { list, server } = await connectWithLimits({ retries: 0, timeout: '50ms' });
    server.intercept = () => new Promise(() => {});
    await expect(list()).rejects.toThrow('no answer within 50 ms');
  });

  it('names a refused connection', async () => {
    const { list, stop } = await connectWithLimits({ retries: 0 });
    await stop();
    await expect(list()).rejects.toThrow('ECONNREFUSED');
  });

  it('limits the size of a body after decompression', async () => {
    const { list, server } = await connectWithLimits({ maxResponseBytes: 10_000 });
    const body = gzipSync(Buffer.alloc(1_000_000, ' '));
    server.intercept = () => ({ headers: { 'content-encoding': 'gzip' }, body });
    await expect(list()).rejects.toThrow('more than maxResponseBytes (10000)');
  });

  it('limits the number of pages', async () => {
    const { list } = await connectWithLimits({ pageSize: 1, maxPages: 3 });
    await expect(list()).rejects.toThrow('/users is longer than maxPages (3)');
  });

  it('keeps to its concurrency across calls', async () => {
    const { fetchGroupIds, server } = await connectWithLimits({ concurrency: 2 });
    await fetchGroupIds('user-0');
    const blocked: (() => void)[] = [];
    server.intercept = () => new Promise((release) => blocked.push(() => release(undefined)));
    const calls = Array.from({ length: 6 }, () => fetchGroupIds('user-0'));
    for (let round = 0; round < 3; round++) {
      await expect.poll(() => blocked.length).toBe(2);
      blocked.splice(0).forEach((release) => release());
    }
    expect(await Promise.all(calls)).toEqual(Array(6).fill(['staff']));
  });

  it('renews a token before it expires', async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const { fetchGroupIds, server, requestsTo } = await connectWithLimits({});
    server.tokenLifetime = 60;
    const tokensAfter = async (seconds: number) => {
      vi.advanceTimersByTime(seconds * 1000);
      await fetchGroupIds('user-0');
      return requestsTo('/token').length;
    };
    expect([await tokensAfter(0), await tokensAfter(40), await tokensAfter(10)]).toEqual([1, 1, 2]);
  });

  it('renews only once for a request that is always rejected', async () => {
    const { fetchGroupIds, server, requestsTo } = await connectWithLimits({});
    server.intercept = ({ method }) => (method === 'GET' ? { status: 401 } : undefined);
    await expect(fetchGroupIds('user-0')).rejects.toMatchObject({ status: 401 });
    expect(requestsTo('/token')).toHaveLength(2);
  });

  it('serves one caller when another gives up on the token that both wait for', async () => {
    const { provider, fetchGroupIds, server } = await connectWithLimits({});
    const stop = new AbortController();
    server.intercept = () => {
      server.intercept = undefined;
      return new Promise(() => stop.abort(new Error('Gone')));
    };
    const [first, second] = await Promise.allSettled([
      provider.list(stop.signal),
      fetchGroupIds('user-0'),
    ]);
    expect([first.status, second]).toEqual(['rejected', { status: 'fulfilled', value: ['staff'] }]);
  });
});

describe('a semaphore', () => {
  it('refuses tasks when its queue is full, and removes aborted tasks from the queue', async () => {
    const semaphore = new Semaphore(1, tooManyRequestsError);
    const neverAborted = new AbortController().signal;
    let finish = () => {};
    const first = semaphore.run(neverAborted, () => new Promise<void>((done) => (finish = done)));
    const controllers = Array.from({ length: 1000 }, () => new AbortController());
    const aborted = Promise.allSettled(
      controllers.map(({ signal }) => semaphore.run(signal, async () => 0)),
    );
    await expect(semaphore.run(neverAborted, async () => 0)).rejects.toThrow('already waiting');
    controllers.forEach((controller) => controller.abort());
    const last = semaphore.run(neverAborted, async () => 'ran');
    finish();
    await Promise.all([first, aborted]);
    expect(await last).toBe('ran');
  });
});
