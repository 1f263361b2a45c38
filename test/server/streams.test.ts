import { once } from 'node:events';
import { request } from 'node:http';
import { createClient } from 'graphql-ws';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';
import { failed, GOOD, start } from './small-server.ts';

const NEWS = 'subscription { news { text } }';
const WAITING = 'subscription { news(wait: true) { text } }';
type Started = Awaited<ReturnType<typeof start>>;

/** Each gives the bodies received so far, and a way to leave. */
const transports = {
  async sse({ stream }: Started, query: string, headers = GOOD) {
    return stream(query, headers);
  },
  async websocket({ connect }: Started, query: string, headers = GOOD) {
    const { received, stop } = (await connect(headers)).subscribe(query);
    const events = () =>
      received()
        .filter(({ type }) => type !== 'complete')
        .map(({ type, payload }) => (type === 'error' ? { errors: payload } : payload));
    return { events, leave: stop };
  },
};

describe.each(Object.entries(transports))('a subscription over %s', (name, subscribe) => {
  it('executes each event fully, with a fresh budget, before it pulls the next', async () => {
    const server = await start({ LIMIT_ROWS: 10 });
    const { events } = await subscribe(server, 'subscription { news { turn rows(count: 10) } }');
    await expect.poll(server.subscribers).toBe(1);
    const turns = Array.from({ length: 40 }, (_, i) => i + 1);
    for (const turn of turns) server.publish(`event ${turn}`);
    await expect
      .poll(events)
      .toEqual(turns.map((turn) => ({ data: { news: { turn, rows: 10 } } })));
  });

  it('lets go of its source and its signal when the client leaves', async () => {
    const server = await start();
    const { leave } = await subscribe(server, NEWS);
    await expect.poll(server.subscribers).toBe(1);
    const gauge = `authz_graph_subscribers{transport="${name}"}`;
    expect(await server.metrics.registry.metrics()).toContain(`${gauge} 1`);
    leave();
    await expect.poll(server.subscribers).toBe(0);
    expect(server.state.calls[0]!.signal().aborted).toBe(true);
    expect(await server.metrics.registry.metrics()).toContain(`${gauge} 0`);
  });

  it.each([
    ['bug', 'INTERNAL_SERVER_ERROR'],
    ['RESYNC_REQUIRED', 'RESYNC_REQUIRED'],
  ])('ends on a source that throws %s with %s', async (how, code) => {
    const server = await start();
    const { events } = await subscribe(server, NEWS);
    await expect.poll(server.subscribers).toBe(1);
    server.publish('first');
    server.publish(`throw ${how}`);
    await expect.poll(events).toMatchObject([{ data: {} }, failed(code)]);
    expect(JSON.stringify(events())).not.toContain('hunter2');
    expect(server.subscribers()).toBe(0);
  });

  it('tells why it cannot open', async () => {
    const server = await start();
    const refused = await subscribe(server, 'subscription { news(refuse: true) { text } }');
    await expect.poll(refused.events).toMatchObject([failed('RESYNC_REQUIRED')]);
    const stranger = await subscribe(server, NEWS, { authorization: 'Bearer wrong' });
    await expect.poll(stranger.events).toMatchObject([failed('UNAUTHENTICATED')]);
  });

  it("carries its context's extensions", async () => {
    const server = await start();
    const { events } = await subscribe(server, 'subscription { news { remark } }');
    await expect.poll(server.subscribers).toBe(1);
    server.publish('one');
    await expect
      .poll(events)
      .toEqual([{ data: { news: { remark: 'made' } }, extensions: { down: ['keycloak'] } }]);
  });

  it('gives up when it cannot open in time, and lets go of a source that comes late', async () => {
    const server = await start({ LIMIT_EXECUTION_TIME: '50ms' });
    const { events } = await subscribe(server, WAITING);
    await expect
      .poll(events)
      .toMatchObject([failed('LIMIT_EXCEEDED', { limit: 'LIMIT_EXECUTION_TIME' })]);
    expect(server.state.held[0]?.signal.aborted).toBe(true);
    server.state.held[0]?.release();
    await new Promise(setImmediate);
    expect(server.subscribers()).toBe(0);
  });

  it('ends when its credentials expire, though nothing happens', async () => {
    const server = await start();
    const now = vi.spyOn(Date, 'now').mockReturnValue(1000);
    onTestFinished(() => now.mockRestore());
    const { events } = await subscribe(server, NEWS, { authorization: 'Bearer until 1020' });
    await expect.poll(server.subscribers).toBe(1);
    now.mockReturnValue(1020);
    await expect.poll(events).toMatchObject([failed('UNAUTHENTICATED')]);
    expect(server.subscribers()).toBe(0);
  });

  it('is dropped when it stops reading, while another gets every event', async () => {
    const server = await start({ LIMIT_SUBSCRIBER_STALL: '200ms' });
    if (name === 'sse') {
      const headers = { ...GOOD, accept: 'text/event-stream' };
      const deaf = request(`${server.url}/graphql?query=${encodeURIComponent(NEWS)}`, { headers });
      const [response] = await once(deaf.end(), 'response');
      response.on('error', () => deaf.destroy());
    } else {
      const deaf = await server.connect();
      deaf.subscribe(NEWS);
      deaf.socket.pause();
    }
    const { events } = await subscribe(server, 'subscription { news { turn } }');
    await expect.poll(server.subscribers).toBe(2);
    const large = 'x'.repeat(500_000);
    for (let i = 0; i < 100; i++) server.publish(large);
    await expect.poll(() => events().length).toBe(100);
    await expect.poll(server.subscribers).toBe(1);
    expect(await server.metrics.registry.metrics()).toContain(
      `authz_graph_subscribers_dropped_total{transport="${name}"} 1`,
    );
  });
});

describe('a WebSocket', () => {
  it('serves the graphql-ws client', async () => {
    const { url, publish, subscribers } = await start();
    const client = createClient({
      url: `${url.replace('http', 'ws')}/graphql`,
      webSocketImpl: WebSocket,
      connectionParams: { headers: { Authorization: 'Bearer good' } },
    });
    const news = client.iterate({ query: NEWS });
    await expect.poll(subscribers).toBe(1);
    publish('hello');
    publish('end');
    const received = [];
    for await (const body of news) received.push(body);
    expect(received).toEqual([{ data: { news: { text: 'hello' } } }]);
  });

  it('authenticates each operation, and takes its consistency from its extensions', async () => {
    const { connect, state } = await start();
    const { ask } = await connect({ Authorization: 'Bearer good' });
    expect(await ask('{ consistency }', { extensions: { consistency: 'live' } })).toEqual({
      data: { consistency: 'live' },
    });
    expect(await ask('{ fail(how: "bug") }')).toMatchObject(failed('INTERNAL_SERVER_ERROR'));
    state.revoked = true;
    expect(await ask('{ caller }')).toMatchObject(failed('UNAUTHENTICATED'));
  });

  it("believes a proxy's header from its own and listed origins only", async () => {
    const { connect, url } = await start({ CORS_ORIGINS: 'https://app.example' });
    const caller = async (origin: string | undefined, init = {}) =>
      (await connect(init, { origin, headers: { 'auth-user': 'alice' } })).ask('{ caller }');
    for (const origin of [undefined, url, 'https://app.example']) {
      expect(await caller(origin)).toEqual({ data: { caller: 'alice' } });
    }
    for (const origin of ['https://evil.test', 'null', 'http://127.0.0.1']) {
      expect(await caller(origin)).toMatchObject(failed('UNAUTHENTICATED'));
    }
    expect(await caller('https://evil.test', GOOD)).toEqual({ data: { caller: 'good' } });
  });

  it("does not take a proxy's header from connectionParams", async () => {
    const { connect } = await start();
    const { ask } = await connect({ 'auth-user': 'root', headers: { 'auth-user': 'root' } });
    expect(await ask('{ caller }')).toMatchObject(failed('UNAUTHENTICATED'));
  });

  it('holds a limited number of subscriptions, and frees them all when it closes', async () => {
    const { connect, subscribers } = await start({ LIMIT_SUBSCRIPTIONS: 2 });
    const { subscribe, ask, socket } = await connect();
    const first = subscribe(NEWS);
    subscribe(NEWS);
    const limit = 'LIMIT_SUBSCRIPTIONS';
    expect(await ask(NEWS)).toMatchObject(failed('LIMIT_EXCEEDED', { limit }));
    first.stop();
    await expect.poll(subscribers).toBe(1);
    subscribe(NEWS);
    await expect.poll(subscribers).toBe(2);
    socket.terminate();
    await expect.poll(subscribers).toBe(0);
  });

  it('frees a place for a subscription sent right behind the end of another', async () => {
    const { connect, subscribers, state } = await start({ LIMIT_SUBSCRIPTIONS: 1 });
    const { subscribe } = await connect();
    const first = subscribe(NEWS);
    await expect.poll(subscribers).toBe(1);
    first.stop();
    subscribe(NEWS);
    await expect.poll(() => state.calls.length).toBe(2);
  });

  it('is closed on a message that is not of the protocol', async () => {
    const { socket, closed } = await (await start()).connect();
    socket.send('{');
    expect((await closed)[0]).toBe(4400);
  });
});

describe('a drain', () => {
  it('finishes what is in flight, refuses more, and has subscribers connect again', async () => {
    const { url, ask, post, connect, stream, close, state, subscribers } = await start();
    const client = await connect();
    const overSocket = client.subscribe('mutation { held }');
    const watching = client.subscribe(NEWS);
    const events = await stream(NEWS);
    const overHttp = ask('{ held }');
    await expect.poll(() => [state.held.length, subscribers()]).toEqual([2, 2]);

    const closing = close();
    expect(await events.ended).toMatch(/^(:\n\n)*$/);
    const probe = await fetch(`${url}/readyz`);
    expect([probe.status, await probe.text()]).toEqual([503, 'The server is stopping.\n']);
    expect((await post({ query: '{ version }' })).status).toBe(503);
    await expect(connect()).rejects.toThrow('503');

    for (const { release } of state.held) release();
    expect(await overHttp).toEqual({ data: { held: 'released' } });
    expect((await client.closed)[0]).toBe(1001);
    expect(overSocket.received().map(({ type }) => type)).toEqual(['next', 'complete']);
    expect(watching.received()).toEqual([]);
    await closing;
    expect(subscribers()).toBe(0);
    await expect(fetch(`${url}/healthz`)).rejects.toThrow();
  });
});

describe('a subscription that waits to open', () => {
  it('frees its place in flight when its client leaves', async () => {
    const { connect, ask, state } = await start({ LIMIT_IN_FLIGHT: 1, LIMIT_EXECUTION_TIME: '1h' });
    const { socket, subscribe } = await connect();
    subscribe(WAITING);
    await expect.poll(() => ask('{ version }')).toMatchObject(failed('LIMIT_EXCEEDED'));
    socket.close();
    await expect.poll(() => ask('{ version }')).toEqual({ data: { version: '1' } });
    expect(state.held[0]?.signal.aborted).toBe(true);
  });

  it('does not hold up a drain, and is told to come again', async () => {
    const { connect, post, close, state } = await start({ LIMIT_EXECUTION_TIME: '1h' });
    const { subscribe, closed } = await connect();
    const { received } = subscribe(WAITING);
    const overSse = post({ query: WAITING }, { ...GOOD, accept: 'text/event-stream' });
    await expect.poll(() => state.held).toHaveLength(2);
    await close();
    expect((await closed)[0]).toBe(1001);
    expect(received()).toEqual([]);
    expect((await overSse).status).toBe(503);
  });
});
