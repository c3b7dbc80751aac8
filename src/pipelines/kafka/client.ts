// kafkajs has had no release since 2023. Only this folder knows it.
import { Kafka, logLevel, type KafkaConfig } from 'kafkajs';
import RequestQueue from 'kafkajs/src/network/requestQueue';
import { about, LakescopeError, messageOf } from '../../common/errors';
import { readWholeFile } from '../../storage/files';
import { registerCodecs } from './codecs';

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

// With nothing pending, kafkajs re-arms a timer with a negative delay for ever: it spins, and new Node warns.
const schedule = RequestQueue.prototype.scheduleCheckPendingRequests;
RequestQueue.prototype.scheduleCheckPendingRequests = function () {
  if (this.pending.length > 0) schedule.call(this);
};

async function tlsOptions(tls: KafkaSettings['tls']): Promise<KafkaConfig['ssl']> {
  if (typeof tls === 'boolean') return tls;
  const read = async (file: string | undefined): Promise<Buffer | undefined> =>
    file === undefined ? undefined : readWholeFile(file).catch((error: unknown) => Promise.reject(about(file, error)));
  return { ca: await read(tls.caFile), cert: await read(tls.certFile), key: await read(tls.keyFile) };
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
  if (is(/SASL/))
    return new LakescopeError(
      'credentials',
      `${where} did not accept ${sasl?.username ?? 'the connection'}: ${detail}`,
    );
  if (is(/AUTHORIZATION_FAILED/))
    return new LakescopeError(
      'refused',
      `${where} denied access: ${detail}. The user needs the topic, and groups that start with stream.kafka.groupPrefix.`,
    );
  if (is(/UNKNOWN_TOPIC_OR_PARTITION/)) return new LakescopeError('not-found', `${where} has no topic ${topic}.`);
  if (is(/certificate/i))
    return new LakescopeError(
      'config',
      `The certificate of ${where} is not trusted (${detail}). Name its authority in stream.kafka.tls.caFile.`,
    );
  const hint = is(/ECONNREFUSED|ENOTFOUND|EAI_AGAIN/)
    ? 'that the broker is running, and its address'
    : `the address, and whether it ${tls ? 'uses' : 'needs'} TLS or SASL`;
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
