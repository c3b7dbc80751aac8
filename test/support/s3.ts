// An S3 server on loopback, behind a proxy that records the requests and can spoil the answers.
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { afterAll, beforeAll, beforeEach, vi } from 'vitest';
import { pythonPeer } from './python';
import { tempFolder } from './temp';

interface Seen {
  isList: boolean;
  url: string;
  headers: http.IncomingHttpHeaders;
  bytes: number;
}

/** `cut` sends half of the real answer, and `drop` none. Anything else is an answer of the proxy's own. */
export type Fault = 'cut' | 'drop' | { status: number; code: string; headers?: object } | undefined;

export function s3Server() {
  const peer = pythonPeer('s3_peer.py');
  const state = {
    peer,
    endpoint: '',
    seen: [] as Seen[],
    mostAtOnce: 0,
    spoil: (() => undefined) as (seen: Seen) => Fault,
  };
  let [upstream, running] = [new URL('http://127.0.0.1'), 0];
  const proxy = http.createServer((request, response) => {
    const seen = { isList: request.url.includes('list-type=2'), url: request.url, headers: request.headers, bytes: 0 };
    state.seen.push(seen);
    state.mostAtOnce = Math.max(state.mostAtOnce, ++running);
    response.on('close', () => running--);
    const fault = state.spoil(seen);
    if (fault === 'drop') return void request.socket.destroy();
    if (typeof fault === 'object')
      return void response
        .writeHead(fault.status, { ...fault.headers })
        .end(`<Error><Code>${fault.code}</Code><Message>no</Message></Error>`);
    const options = {
      host: upstream.hostname,
      port: upstream.port,
      path: request.url,
      method: request.method,
      headers: request.headers,
    };
    request.pipe(
      http.request(options, async (answer) => {
        const body = Buffer.concat(await answer.toArray());
        seen.bytes = body.length;
        response.writeHead(answer.statusCode, answer.headers);
        if (fault === 'cut') response.write(body.subarray(0, body.length / 2), () => request.socket.destroy());
        else response.end(body);
      }),
    );
  });
  beforeAll(async () => {
    upstream = new URL(await peer('endpoint'));
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    state.endpoint = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  });
  const none = path.join(tempFolder(), 'none');
  const environment = () => ({
    ...{ AWS_ENDPOINT_URL: state.endpoint, AWS_ENDPOINT_URL_S3: undefined, AWS_EC2_METADATA_DISABLED: 'true' },
    ...{
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_SESSION_TOKEN: undefined,
      AWS_REGION: undefined,
    },
    ...{ AWS_PROFILE: undefined, AWS_CONFIG_FILE: none, AWS_SHARED_CREDENTIALS_FILE: none },
  });
  beforeEach(() => {
    for (const [name, value] of Object.entries(environment())) vi.stubEnv(name, value);
    Object.assign(state, { seen: [], mostAtOnce: 0, spoil: () => undefined });
  });
  afterAll(() => {
    proxy.closeAllConnections();
    proxy.close();
    vi.unstubAllEnvs();
  });
  return state;
}
