// Where a Spark Connect server is: `sc://host:port/;use_ssl=true;user_id=name`.
import { LakescopeError } from '../../common/errors';

const DEFAULT_PORT = 15002;
const FORM = /^sc:\/\/([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?(?:\/((?:;[^;]*)*))?$/i;

/** As the user gave it. */
export interface SparkChoice {
  url: string;
  token?: string;
}

export interface SparkAddress extends SparkChoice {
  /** `host:port` */
  target: string;
  usesTls: boolean;
  userId: string;
  /** Its other parameters, which gateways route by. */
  headers: [name: string, value: string][];
}

const invalid = (message: string): LakescopeError => new LakescopeError('invalid-argument', message);

export function parseAddress({ url, token }: SparkChoice): SparkAddress {
  if (/;\s*token=/i.test(url))
    throw invalid(
      'A token in the address would be seen by other processes and kept in settings. Put it in LAKESCOPE_SPARK_TOKEN, or use "Lakescope: Set Spark Token".',
    );
  const [, host, port = String(DEFAULT_PORT), rest = ''] = FORM.exec(url) ?? [];
  const pairs = rest
    .split(';')
    .filter(Boolean)
    .map((pair) => /^([\w.-]+)=([ -~]*)$/.exec(pair));
  if (host === undefined || Number(port) > 65_535 || pairs.includes(null))
    throw invalid(
      `The engine is "duckdb", or an address such as sc://host:15002 or sc://host:443/;use_ssl=true, and not "${url}".`,
    );
  const parameters = new Map(pairs.map((pair) => [pair?.[1]?.toLowerCase() ?? '', pair?.[2] ?? '']));
  const usesTls = parameters.get('use_ssl')?.toLowerCase() === 'true';
  if (token && !usesTls && !/^(localhost|127(\.\d+){3}|\[::1\])$/i.test(host))
    throw invalid(`The token would go to ${host} unencrypted. End the address in /;use_ssl=true.`);
  if (token && !/^[ -~]+$/.test(token)) throw invalid('The Spark token has a character that no header can hold.');
  return {
    ...{ url, token, usesTls, target: `${host}:${port}`, userId: parameters.get('user_id') ?? 'lakescope' },
    headers: [...parameters].filter(([name]) => !['use_ssl', 'user_id', 'session_id'].includes(name)),
  };
}

/** Undefined for the embedded engine. */
export const sparkChoiceOf = (engine: string | undefined, token: string | undefined): SparkChoice | undefined =>
  engine === undefined || /^(duckdb)?$/i.test(engine.trim()) ? undefined : { url: engine.trim(), token };
