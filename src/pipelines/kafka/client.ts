// kafkajs has had no release since 2023. Only this folder knows it.
import { createSecureContext } from 'node:tls';
import { Kafka, logLevel, type KafkaConfig } from 'kafkajs';
import RequestQueue from 'kafkajs/src/network/requestQueue';
import { about, LakescopeError, messageOf } from '../../common/errors';
import { readWholeFile } from '../../storage/files';
import { registerCodecs } from './codecs';
import { takeOverFetches } from './fetches';

const CONNECT_TIMEOUT_MS = 2500;

export interface KafkaSettings {
  brokers: string[];
  topic: string;
  groupPrefix: string;
  /** With absolute paths. */
  tls: boolean | { caFile?: string; certFile?: string; keyFile?: string };
  sasl?: { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: string };
  password: string | undefined;
}

registerCodecs();
takeOverFetches();

// With nothing pending, kafkajs re-arms a timer with a negative delay for ever: it spins, and new Node warns.
const schedule = RequestQueue.prototype.scheduleCheckPendingRequests;
RequestQueue.prototype.scheduleCheckPendingRequests = function () {
  if (this.pending.length > 0) schedule.call(this);
};

async function tlsOptions(tls: KafkaSettings['tls']): Promise<KafkaConfig['ssl']> {
  if (typeof tls === 'boolean') return tls;
  const read = async (file: string | undefined): Promise<Buffer | undefined> =>
    file === undefined ? undefined : readWholeFile(file).catch((error: unknown) => Promise.reject(about(file, error)));
  const files = { ca: await read(tls.caFile), cert: await read(tls.certFile), key: await read(tls.keyFile) };
  try {
    createSecureContext(files);
  } catch (error) {
    throw new LakescopeError(
      'config',
      `The files of stream.kafka.tls cannot be used (${messageOf(error)}). They must be PEM, with a key that fits the certificate and has no passphrase.`,
    );
  }
  return files;
}

export async function createClient({ brokers, tls, sasl, password }: KafkaSettings): Promise<Kafka> {
  if (sasl && !password) {
    throw new LakescopeError(
      'credentials',
      `Kafka needs the password of ${sasl.username}. Set LAKESCOPE_KAFKA_PASSWORD, or in the editor run Set Kafka Password.`,
    );
  }
  return new Kafka({
    clientId: 'lakescope',
    brokers,
    ssl: await tlsOptions(tls),
    sasl: sasl && ({ ...sasl, password } as KafkaConfig['sasl']),
    connectionTimeout: CONNECT_TIMEOUT_MS,
    // Each retry tries the next broker of the list.
    retry: { retries: Math.min(brokers.length, 3), initialRetryTime: 100, maxRetryTime: 500 },
    // Its log can hold requests, and so credentials.
    logLevel: logLevel.NOTHING,
  });
}

function causesOf(error: unknown): Error[] {
  return error instanceof Error ? [error, ...causesOf(error.cause)] : [];
}

/** An error that the broker sent, and would send again. Those about a consumer's group pass, as the next joins a new one. */
function isFinalAnswer(error: Error): boolean {
  const { retriable, type = '' } = error as { retriable?: boolean; type?: string };
  return error.name === 'KafkaJSProtocolError' && !retriable && !/MEMBER_ID|GENERATION|REBALANCE|^UNKNOWN$/.test(type);
}

/** Names the cause. The code `network` means that trying again may help. */
export function kafkaError(error: unknown, { brokers, topic, sasl, tls, password }: KafkaSettings): LakescopeError {
  const causes = causesOf(error);
  const own = causes.find((cause) => cause instanceof LakescopeError);
  if (own) return own;
  const where = `Kafka at ${brokers.join(', ')}`;
  const full = messageOf(causes.at(-1) ?? error);
  const detail = password ? full.replaceAll(password, '…') : full;
  const is = (pattern: RegExp): boolean =>
    causes.some((cause) => pattern.test(`${cause.name} ${(cause as { type?: string }).type ?? ''} ${cause.message}`));
  if (is(/UNSUPPORTED_SASL_MECHANISM|mechanism is not supported/))
    return new LakescopeError(
      'config',
      `${where} does not offer the mechanism ${sasl?.mechanism ?? ''}. Name another in stream.kafka.sasl.`,
    );
  if (is(/ILLEGAL_SASL_STATE/))
    return new LakescopeError('config', `${where} does not use SASL. Check the port, or remove stream.kafka.sasl.`);
  if (is(/SASLAuthentication|SASL_AUTHENTICATION/))
    return new LakescopeError(
      'credentials',
      `${where} did not accept ${sasl?.username ?? 'the connection'} (${detail}). Check the user name and the password.`,
    );
  if (is(/AUTHORIZATION_FAILED/))
    return new LakescopeError(
      'refused',
      `${where} denied access: ${detail}. The user needs the topic, and groups that start with stream.kafka.groupPrefix.`,
    );
  if (is(/UNKNOWN_TOPIC_OR_PARTITION/))
    return new LakescopeError('not-found', `${where} has no topic ${topic}. Create it, or set stream.kafka.topic.`);
  if (is(/does not match certificate/))
    return new LakescopeError('config', `The certificate of ${where} is for another name (${detail}).`);
  if (is(/alert.*certificate/i))
    return new LakescopeError(
      'credentials',
      `${where} wants a client certificate that it trusts (${detail}). Check stream.kafka.tls.certFile and keyFile.`,
    );
  if (is(/certificate/i))
    return new LakescopeError(
      'config',
      `The certificate of ${where} is not trusted (${detail}). Name its authority in stream.kafka.tls.caFile.`,
    );
  if (causes.some(isFinalAnswer)) return new LakescopeError('refused', `${where} refused the request: ${detail}.`);
  const security = tls ? (sasl ? 'uses TLS' : 'needs SASL, or uses no TLS') : `needs TLS${sasl ? '' : ' or SASL'}`;
  const hint = is(/ECONNREFUSED|ENOTFOUND|EAI_AGAIN/)
    ? 'that the broker is running, and its address'
    : `the address, and whether it ${security}`;
  return new LakescopeError('network', `Cannot reach ${where} (${detail}). Check ${hint}.`);
}

/** A server that accepts a connection and then says nothing would otherwise hold a request for 30 seconds, and again on each retry. */
export async function withinSeconds<T>(seconds: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>(
    (_, reject) => (timer = setTimeout(() => reject(new Error(`no answer in ${seconds} seconds`)), 1000 * seconds)),
  );
  return Promise.race([work, timeout]).finally(() => clearTimeout(timer));
}
