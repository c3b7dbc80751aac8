import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Task } from '../../src/common/task';
import { SignalsClient } from '../../src/payments/signals/client';
import { withEmbeddedServer } from '../../src/payments/signals/server';
import { call } from '../support/api';
import { indexFiles, parquetFiles, readIndex, run, signal } from '../support/payments';
import { tempFolder } from '../support/temp';

type Answer = (response: http.ServerResponse) => unknown;

const status =
  (code: number, body = ''): Answer =>
  (response) =>
    response.writeHead(code).end(body);
const array = (...signals: unknown[]) => status(200, JSON.stringify(signals));

/** A server that gives these answers in turn, and the last from then on. */
async function api(...answers: Answer[]) {
  const requests: { method?: string; url?: string; body: string }[] = [];
  const server = http.createServer(async (request, response) => {
    const count = requests.push({ method: request.method, url: request.url, body: await text(request) });
    answers[Math.min(count, answers.length) - 1](response);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

const fetchInto = async (lake: string, url: string, settings = {}) =>
  (await run(lake, 'signals', { signalsApi: { url, retries: 1, ...settings } })).signals;

describe('the embedded server', () => {
  const post = (url: string, body: string, type = 'application/json') =>
    fetch(`${url}/ml_signals`, { method: 'POST', body, headers: { 'content-type': type } });

  test('answers 201 to a signal or an array, and 200 with all of them, also after a restart', async () => {
    const folder = tempFolder();
    const [a, b, c] = ['A', 'B', 'C'].map((id) => signal(id, 'T1'));
    await withEmbeddedServer(folder, async (url) => {
      expect(await (await fetch(`${url}/ml_signals`)).json()).toEqual([]);
      for (const body of [a, a, [b, c], []]) expect((await post(url, JSON.stringify(body))).status).toBe(201);
    });
    await withEmbeddedServer(folder, async (url) => {
      const response = await fetch(`${url}/ml_signals`);
      const signals = (await response.json()) as (typeof a)[];
      expect([response.status, signals.length]).toEqual([200, 3]);
      expect(signals).toEqual(expect.arrayContaining([a, b, c]));
    });
  });

  test('refuses what is no signal', () =>
    withEmbeddedServer(tempFolder(), async (url) => {
      const answers = [
        await post(url, '{'),
        await post(url, '[1]'),
        await post(url, '{}', 'text/plain'),
        await fetch(`${url}/other`),
        await fetch(`${url}/ml_signals`, { method: 'DELETE' }),
      ];
      expect(answers.map((answer) => answer.status)).toEqual([400, 400, 415, 404, 405]);
    }));
});

describe('fetching', () => {
  test('adds only new signals, keeps forgotten ones, and sets unusable ones aside', async () => {
    const lake = tempFolder();
    const [a, b, bad] = [signal('A', 'T1'), signal('B', 'T1'), signal('C', 'T1', { fraud_score: 7 })];
    const { url } = await api(array(), array(a, a, bad, 5), array(b, bad));
    expect(await fetchInto(lake, url)).toEqual({ fetched: 0, added: 0, rejected: 0 });
    expect(await fetchInto(lake, url)).toEqual({ fetched: 4, added: 1, rejected: 2 });
    expect(await fetchInto(lake, url)).toEqual({ fetched: 2, added: 1, rejected: 0 });
    const files = indexFiles(lake);
    await fetchInto(lake, url);
    expect(indexFiles(lake)).toEqual(files);
    expect(await readIndex(lake, 'ml_fraud_signals', 'fraud_signal_id AS id')).toEqual([{ id: 'A' }, { id: 'B' }]);
    expect(await readIndex(lake, 'signal_dead_letters', 'reason')).toEqual([
      { reason: 'not a JSON object' },
      { reason: 'unreadable fraud_score' },
    ]);
  });

  test('tries again after a server error and a broken download', async () => {
    const cut: Answer = (response) => response.writeHead(200).write('[{"a":', () => response.destroy());
    const { url, requests } = await api(status(503), cut, array(signal('A', 'T1')));
    expect(await fetchInto(tempFolder(), `${url}/v2/`, { retries: 2 })).toMatchObject({ added: 1 });
    expect(requests.map((request) => request.url)).toEqual(Array(3).fill('/v2/ml_signals'));
  });

  test.each<[string, Answer, RegExp, object?]>([
    ['server errors', status(500), /after 2 attempts: the server answered 500, not 200/],
    ['a refusal', status(403), /after 1 attempt: the server answered 403/],
    ['silence', () => undefined, /after 2 attempts: no answer for 0.1 s/, { timeoutSeconds: 0.1 }],
    ['a stalled body', (response) => response.write('['), /no answer for 0.1 s/, { timeoutSeconds: 0.1 }],
    ['a web page', status(200, '<html></html>'), /did not answer with a whole JSON array/],
    ['an empty answer', status(200), /did not answer with a whole JSON array/],
    ['a broken array', status(200, '[{"transaction_id": }]'), /^The signals API's answer: .*JSON/],
    ['other records', array({ id: 1 }), /^The signals API's answer: there is no column for/],
  ])('%s: the step fails and writes nothing', async (_, answer, message, settings) => {
    const lake = tempFolder();
    await expect(fetchInto(lake, (await api(answer)).url, settings)).rejects.toThrow(message);
    expect(indexFiles(lake)).toEqual([]);
    const { runs } = await call('history', { path: lake, limit: 1 });
    expect(runs[0].steps).toMatchObject([{ status: 'failed', error: { message: expect.stringMatching(message) } }]);
  });

  test('can be cancelled while the server is silent', async () => {
    const controller = new AbortController();
    const { url } = await api(() => controller.abort());
    const settings = { url, timeoutSeconds: 3600, retries: 3, takesArrays: false };
    await expect(new SignalsClient(settings, new Task(controller.signal)).post(['{}'])).rejects.toMatchObject({
      code: 'cancelled',
    });
  });
});

describe('the generator', () => {
  test('posts one signal a request', async () => {
    const { url, requests } = await api(status(201));
    await run(tempFolder(), 'generate', { 'signalsApi.url': url });
    expect(new Set(requests.map(({ method, url }) => `${method} ${url}`))).toEqual(new Set(['POST /ml_signals']));
    expect(new Set(requests.map(({ body }) => JSON.parse(body).fraud_signal_id)).size).toBe(15);
  });

  test('commits nothing unless every signal got a 201', async () => {
    const lake = tempFolder();
    const { url } = await api(status(201), status(200));
    await expect(run(lake, 'generate', { 'signalsApi.url': url })).rejects.toThrow(/answered 200, not 201/);
    expect(parquetFiles(lake)).toEqual([]);
  });
});
