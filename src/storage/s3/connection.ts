// How a bucket is reached. What is not said here comes from the usual AWS variables and files.
import { LakescopeError } from '../../common/errors';
import path, { isRemote } from '../paths';

export interface Connection {
  /** The lake that it is for. Without one, it is for every location that no other names. */
  url?: string;
  endpoint?: string;
  region?: string;
  profile?: string;
  /** Sends no credentials, as public buckets expect. */
  anonymous?: boolean;
}

export function isAtOrBelow(url: string, prefix: string): boolean {
  return url === prefix || url.startsWith(`${prefix}/`);
}

/** The one with the longest matching URL. */
export function connectionFor(url: string, connections: Connection[]): Connection {
  const matching = connections.filter(
    (each) => each.url === undefined || (isRemote(each.url) && isAtOrBelow(url, path.resolve(each.url))),
  );
  const found = matching.sort((a, b) => (b.url?.length ?? 0) - (a.url?.length ?? 0))[0] ?? {};
  const given = (text: string | undefined): string | undefined => (text === '' ? undefined : text);
  const endpoint = given(found.endpoint);
  if (endpoint !== undefined && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)))
    throw new LakescopeError('invalid-argument', `The S3 endpoint must be an http or https URL, not "${endpoint}".`);
  return { endpoint, region: given(found.region), profile: given(found.profile), anonymous: found.anonymous === true };
}
