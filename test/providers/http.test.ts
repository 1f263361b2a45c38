import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { backOff, retryAfter } from '../../src/providers/http/back-off.ts';
import { Slots } from '../../src/providers/http/slots.ts';
import { startEntra } from '../support/providers/fake-entra.ts';
import { crowd } from '../support/providers/population.ts';
import { connect } from './connect.ts';

const tenant = { users: crowd(5), groups: [{ id: 'staff', users: ['user-0'] }] };
const within = (limits: object) => connect(startEntra(tenant), { limits });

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
    expect(retryAfter(new Headers({ 'retry-after': value, date }))).toBe(wait);
  });

  it('gives way, where absent, to a delay that doubles up to half a minute', () => {
    const random = vi.spyOn(Math, 'random').mockReturnValue(1);
    onTestFinished(() => random.mockRestore());
    expect([0, 1, 2, 20].map(backOff)).toEqual([250, 500, 1000, 30_000]);
  });

  it.each([
    ['seconds', 429, '600'],
    ['a date', 503, new Date(Date.now() + 600_000).toUTCString()],
  ])('in %s holds back every later call too', async (_, status, value) => {
    const { list, groupsOf, server, asked } = await within({});
    server.throttleReply = { status, headers: { 'retry-after': value } };
    server.throttled = 1;
    await expect(list()).rejects.toMatchObject({ reason: 'unavailable', status });
    await expect(groupsOf('user-0')).rejects.toThrow('asked not to be called');
    expect([...asked('/users'), ...asked('MemberOf')]).toHaveLength(1);
  });

  it('is waited for until the caller gives up', async () => {
    const { provider, server, logged, asked } = await within({});
    server.throttleReply = { status: 429, headers: { 'retry-after': '100' } };
    server.throttled = 1;
    const stop = new AbortController();
    const listing = provider.list(stop.signal);
    await expect.poll(() => logged.join()).toContain('Trying a request again');
    stop.abort(new Error('Too late'));
    await expect(listing).rejects.toThrow('Too late');
    expect(asked('/users')).toHaveLength(1);
  });
});

describe("a provider's client", () => {
  it('gives up after its retries', async () => {
    const { list, server, asked } = await within({ retries: 2 });
    server.throttled = Infinity;
    await expect(list()).rejects.toThrow('answered 429 (TooManyRequests)');
    expect(asked('/users')).toHaveLength(3);
  });

  it('gives up on a server that does not answer', async () => {
    const { list, server } = await within({ retries: 0, timeout: '50ms' });
    server.intercept = () => new Promise(() => {});
    await expect(list()).rejects.toThrow('no answer within 50 ms');
  });

  it('names a refused connection', async () => {
    const { list, stop } = await within({ retries: 0 });
    await stop();
    await expect(list()).rejects.toThrow('ECONNREFUSED');
  });

  it('bounds a body by its size once unpacked', async () => {
    const { list, server } = await within({ maxResponseBytes: 10_000 });
    const body = gzipSync(Buffer.alloc(1_000_000, ' '));
    server.intercept = () => ({ headers: { 'content-encoding': 'gzip' }, body });
    await expect(list()).rejects.toThrow('more than maxResponseBytes (10000)');
  });

  it('bounds the number of pages', async () => {
    const { list } = await within({ pageSize: 1, maxPages: 3 });
    await expect(list()).rejects.toThrow('/users is longer than maxPages (3)');
  });

  it('keeps to its concurrency across calls', async () => {
    const { groupsOf, server } = await within({ concurrency: 2 });
    await groupsOf('user-0');
    const held: (() => void)[] = [];
    server.intercept = () => new Promise((pass) => held.push(() => pass(undefined)));
    const calls = Array.from({ length: 6 }, () => groupsOf('user-0'));
    for (let round = 0; round < 3; round++) {
      await expect.poll(() => held.length).toBe(2);
      held.splice(0).forEach((pass) => pass());
    }
    expect(await Promise.all(calls)).toEqual(Array(6).fill(['staff']));
  });

  it('renews a token before it expires', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const { groupsOf, server, asked } = await within({});
    server.tokenLifetime = 60;
    const tokensAfter = async (seconds: number) => {
      vi.setSystemTime(Date.now() + seconds * 1000);
      await groupsOf('user-0');
      return asked('/token').length;
    };
    expect([await tokensAfter(0), await tokensAfter(40), await tokensAfter(10)]).toEqual([1, 1, 2]);
  });

  it('renews only once for a request that is always turned down', async () => {
    const { groupsOf, server, asked } = await within({});
    server.intercept = ({ method }) => (method === 'GET' ? { status: 401 } : undefined);
    await expect(groupsOf('user-0')).rejects.toMatchObject({ status: 401 });
    expect(asked('/token')).toHaveLength(2);
  });

  it('serves one caller when another gives up on the token that both wait for', async () => {
    const { provider, groupsOf, server } = await within({});
    const stop = new AbortController();
    server.intercept = () => {
      server.intercept = undefined;
      return new Promise(() => stop.abort(new Error('Gone')));
    };
    const [first, second] = await Promise.allSettled([
      provider.list(stop.signal),
      groupsOf('user-0'),
    ]);
    expect([first.status, second]).toEqual(['rejected', { status: 'fulfilled', value: ['staff'] }]);
  });
});

describe('slots', () => {
  it('refuse work once the queue is full, and forget those who leave it', async () => {
    const slots = new Slots(1);
    const stays = new AbortController().signal;
    let finish = () => {};
    const first = slots.run(stays, () => new Promise<void>((done) => (finish = done)));
    const leavers = Array.from({ length: 1000 }, () => new AbortController());
    const left = Promise.allSettled(leavers.map(({ signal }) => slots.run(signal, async () => 0)));
    await expect(slots.run(stays, async () => 0)).rejects.toThrow('already waiting');
    leavers.forEach((one) => one.abort());
    const last = slots.run(stays, async () => 'ran');
    finish();
    await Promise.all([first, left]);
    expect(await last).toBe('ran');
  });
});
