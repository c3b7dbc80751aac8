// The two requests that reading takes: a page of keys, and a range of an object.
import fs from 'node:fs';
import os from 'node:os';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { LakescopeError } from '../../common/errors';
import path, { splitUrl } from '../paths';
import type { Connection } from './connection';
import { isTransient, otherRegionOf, requestError, statusOf } from './errors';
import type * as Sdk from './sdk';
import type { Usage } from './usage';

const CONCURRENT_REQUESTS = 16;
const RETRY = { attempts: 6, firstWaitMs: 100, giveUpMs: 60_000 };
const SILENCE_MS = 20_000;
/** After so many requests in a row have used up their attempts, the thousands that may follow do not each try. */
const FAILURES_TO_GIVE_UP = 3;

export interface ObjectInfo {
  size: number;
  etag: string;
  modifiedMs: number;
}

interface Page {
  objects: (ObjectInfo & { key: string })[];
  next: string | undefined;
}

interface Attempt {
  sdk: typeof Sdk;
  client: Sdk.S3Client;
  abortSignal: AbortSignal;
  /** Says that bytes are still coming. */
  heard: () => void;
}

/** Other stores than AWS seldom have a host name for each bucket. */
function mayHaveOwnEndpoint({ AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3, AWS_CONFIG_FILE }: NodeJS.ProcessEnv): boolean {
  const file = AWS_CONFIG_FILE ?? path.join(os.homedir(), '.aws', 'config');
  return (
    Boolean(AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL) ||
    (fs.existsSync(file) && fs.readFileSync(file, 'utf8').includes('endpoint_url'))
  );
}

async function bytesOf(body: Readable, { abortSignal, heard }: Attempt): Promise<Buffer> {
  abortSignal.addEventListener('abort', () => body.destroy(new Error('aborted')));
  const chunks: Buffer[] = [];
  for await (const chunk of body) {
    chunks.push(chunk as Buffer);
    heard();
  }
  return Buffer.concat(chunks);
}

export class BucketClient {
  /** For messages, and to tell objects of one name on two servers apart. */
  readonly server: string;
  private opened: Promise<Sdk.S3Client> | undefined;
  private foundRegion: string | undefined;
  private isRegionGuessed = false;
  private failures: LakescopeError[] = [];
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly usage: Usage,
  ) {
    this.server = connection.endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL ?? 'S3';
  }

  forgetFailures(): void {
    this.failures = [];
  }

  /** The keys that start with the URL's. */
  list(url: string, options: { after?: string; limit?: number } = {}): Promise<Page> {
    const { bucket: Bucket, key: Prefix } = splitUrl(url);
    return this.request(url, async ({ sdk, client, abortSignal }) => {
      this.usage.add('listRequests');
      const input = { Bucket, Prefix, ContinuationToken: options.after, MaxKeys: options.limit };
      // XML cannot hold every character that a key can.
      const page = await client.send(new sdk.ListObjectsV2Command({ ...input, EncodingType: 'url' }), { abortSignal });
      if (page.IsTruncated === undefined || (page.IsTruncated && !page.NextContinuationToken))
        throw new LakescopeError('network', `${this.server} does not list objects as S3 does. Check the endpoint.`);
      return {
        next: page.IsTruncated ? page.NextContinuationToken : undefined,
        objects: (page.Contents ?? []).map(({ Key = '', Size = 0, ETag = '', LastModified }) => ({
          key: page.EncodingType === 'url' ? decodeURIComponent(Key.replaceAll('+', ' ')) : Key,
          size: Size,
          etag: ETag.replaceAll('"', ''),
          modifiedMs: LastModified?.getTime() ?? 0,
        })),
      };
    });
  }

  async range(url: string, { etag }: ObjectInfo, start: number, end: number): Promise<Buffer> {
    const { bytes, info } = await this.get(url, { Range: `bytes=${start}-${end - 1}`, IfMatch: `"${etag}"` });
    if (info.etag === etag && bytes.length === end - start) return bytes;
    throw new LakescopeError('changed', 'The object changed while it was being read. Try again.');
  }

  /** An object's last bytes, and with them its size. No bytes if it still is `known`. */
  tail(url: string, length: number, known?: ObjectInfo): Promise<{ info: ObjectInfo; bytes?: Buffer }> {
    const input = { Range: `bytes=-${length}`, IfNoneMatch: known && `"${known.etag}"` };
    return this.request(url, (attempt) =>
      this.getOnce(url, input, attempt).catch((error: unknown) => {
        if (known && statusOf(error) === 304) return { info: known };
        // An empty object has no range.
        if (statusOf(error) === 416) return { info: { size: 0, etag: '', modifiedMs: 0 } };
        throw error;
      }),
    );
  }

  private get(url: string, input: object): Promise<{ info: ObjectInfo; bytes: Buffer }> {
    return this.request(url, (attempt) => this.getOnce(url, input, attempt));
  }

  private async getOnce(url: string, input: object, attempt: Attempt): Promise<{ info: ObjectInfo; bytes: Buffer }> {
    const { sdk, client, abortSignal } = attempt;
    const { bucket: Bucket, key: Key } = splitUrl(url);
    this.usage.add('getRequests');
    const answer = await client.send(new sdk.GetObjectCommand({ Bucket, Key, ...input }), { abortSignal });
    const body = answer.Body as Readable;
    const [, first = 0, last = -1, size] =
      /^bytes (\d+)-(\d+)\/(\d+)$/.exec(answer.ContentRange ?? '')?.map(Number) ?? [];
    if (size === undefined && answer.ContentLength !== 0) {
      body.destroy();
      throw new LakescopeError('network', `${this.server} does not serve parts of an object, as S3 does.`);
    }
    const bytes = await bytesOf(body, attempt);
    this.usage.add('bytesFetched', bytes.length);
    if (bytes.length !== last + 1 - first) throw new Error('the answer was cut short');
    const etag = answer.ETag?.replaceAll('"', '') ?? '';
    return { bytes, info: { size: size ?? 0, etag, modifiedMs: answer.LastModified?.getTime() ?? 0 } };
  }

  private async open(sdk: typeof Sdk): Promise<Sdk.S3Client> {
    const { endpoint, profile, anonymous } = this.connection;
    const create = (region: string | undefined): Sdk.S3Client =>
      new sdk.S3Client({
        ...{ endpoint, profile, region },
        forcePathStyle: endpoint !== undefined || mayHaveOwnEndpoint(process.env),
        // The SDK's own retries do not cover a body that breaks off.
        maxAttempts: 1,
        responseChecksumValidation: 'WHEN_REQUIRED',
        // Its files are read again whenever a client is opened, which is how renewed credentials are found.
        ...{ ignoreCache: true },
        ...(anonymous && {
          credentials: { accessKeyId: '', secretAccessKey: '' },
          signer: { sign: (request) => Promise.resolve(request) },
        }),
      });
    const client = create(this.foundRegion ?? this.connection.region);
    this.isRegionGuessed = await client.config.region().then(
      () => false,
      () => true,
    );
    return this.isRegionGuessed ? create('us-east-1') : client;
  }

  private async attempt<T>(send: (attempt: Attempt) => Promise<T>): Promise<T> {
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
    const sdk = await import('./sdk');
    const client = await (this.opened ??= this.open(sdk));
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(), SILENCE_MS);
    try {
      return await send({ sdk, client, abortSignal: silence.signal, heard: () => void timer.refresh() });
    } catch (error) {
      throw silence.signal.aborted ? new Error(`no answer for ${SILENCE_MS / 1000} s`) : error;
    } finally {
      clearTimeout(timer);
    }
  }

  private async withRetries<T>(url: string, send: (attempt: Attempt) => Promise<T>): Promise<T> {
    const startedAt = Date.now();
    for (let attempts = 1; ; attempts++) {
      const [failure] = this.failures;
      if (failure && this.failures.length >= FAILURES_TO_GIVE_UP) throw failure;
      try {
        const result = await this.attempt(send);
        this.failures = [];
        return result;
      } catch (error) {
        const region = otherRegionOf(error);
        const moves = region && attempts === 1 && (this.isRegionGuessed || region === this.foundRegion);
        const canRetry = isTransient(error) && attempts < RETRY.attempts && Date.now() - startedAt < RETRY.giveUpMs;
        if (moves) [this.foundRegion, this.opened] = [region, undefined];
        else if (canRetry) await sleep(RETRY.firstWaitMs * 2 ** (attempts - 1) * (0.5 + Math.random()));
        else throw this.failed(requestError(error, url, this.server, attempts));
        this.usage.add('retries');
      }
    }
  }

  private failed(error: LakescopeError): LakescopeError {
    if (error.code === 'credentials') this.opened = undefined;
    if (error.code === 'network' || error.code === 'credentials') this.failures.push(error);
    return error;
  }

  private async request<T>(url: string, send: (attempt: Attempt) => Promise<T>): Promise<T> {
    if (this.running < CONCURRENT_REQUESTS) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await this.withRetries(url, send);
    } finally {
      // The place goes straight to the next in line.
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}
