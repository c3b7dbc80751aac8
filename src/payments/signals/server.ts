// Stands in for the fraud model's API where none is configured. It lives for one step, on loopback, and keeps its signals in a folder.
import { createHash } from 'node:crypto';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { hasCode, messageOf } from '../../common/errors';
import { MB } from '../../common/format';
import { writeAtomically } from '../../storage/durable';
import { listNames, readWholeFile } from '../../storage/files';
import path from '../../storage/paths';

const MAX_BODY_BYTES = 16 * MB;

class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

async function readSignals(request: http.IncomingMessage): Promise<unknown[]> {
  // A web page may post a form to loopback without asking, but not JSON.
  if (!request.headers['content-type']?.startsWith('application/json'))
    throw new HttpError(415, 'Send application/json.');
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_BODY_BYTES) throw new HttpError(413, 'The body is larger than 16 MB.');
  let signals: unknown[];
  try {
    signals = [JSON.parse(Buffer.concat(chunks).toString('utf8')) as unknown].flat();
  } catch {
    throw new HttpError(400, 'The body is not JSON.');
  }
  if (signals.every((signal) => typeof signal === 'object' && signal !== null && 'transaction_id' in signal))
    return signals;
  throw new HttpError(400, 'A signal is an object with a transaction_id.');
}

/** Each post is a file named after its content, so a repeated one changes nothing. */
async function store(folder: string, signals: unknown[]): Promise<void> {
  const json = JSON.stringify(signals);
  if (signals.length > 0)
    await writeAtomically(
      path.join(folder, `${createHash('sha256').update(json).digest('hex').slice(0, 32)}.json`),
      json,
    );
}

async function* allSignals(folder: string): AsyncGenerator<Buffer | string> {
  const names = await listNames(folder).catch((error: unknown) =>
    hasCode(error, 'not-found') ? [] : Promise.reject(error as Error),
  );
  yield '[';
  for (const [index, name] of names
    .filter((each) => each.endsWith('.json'))
    .sort()
    .entries()) {
    if (index > 0) yield ',';
    yield (await readWholeFile(path.join(folder, name))).subarray(1, -1);
  }
  yield ']';
}

async function answer(folder: string, request: http.IncomingMessage, response: http.ServerResponse): Promise<void> {
  response.setHeader('content-type', 'application/json');
  if (request.url !== '/ml_signals') throw new HttpError(404, 'There is only /ml_signals.');
  if (request.method === 'GET') return pipeline(allSignals(folder), response);
  if (request.method !== 'POST') throw new HttpError(405, 'Use GET or POST.');
  const signals = await readSignals(request);
  await store(folder, signals);
  response.writeHead(201).end(JSON.stringify({ stored: signals.length }));
}

export async function withEmbeddedServer<T>(folder: string, use: (url: string) => Promise<T>): Promise<T> {
  const server = http.createServer((request, response) => {
    answer(folder, request, response).catch((error: unknown) => {
      if (response.headersSent) response.destroy();
      else
        response
          .writeHead(error instanceof HttpError ? error.status : 500)
          .end(JSON.stringify({ error: messageOf(error) }));
    });
  });
  await new Promise<void>((resolve, reject) => server.once('error', reject).listen(0, '127.0.0.1', resolve));
  try {
    return await use(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  } finally {
    server.close().closeAllConnections();
  }
}
