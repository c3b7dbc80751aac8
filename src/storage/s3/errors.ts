// What a failed request means, and whether another try could help.
import { LakescopeError, messageOf } from '../../common/errors';
import { clip } from '../../common/format';
import { splitUrl } from '../paths';

interface SdkError {
  name?: string;
  code?: string;
  Region?: string;
  $metadata?: { httpStatusCode?: number };
  $response?: { headers?: Record<string, string | undefined> };
}

const EXPIRED = ['ExpiredToken', 'ExpiredTokenException', 'TokenRefreshRequired'];
const REJECTED = ['InvalidAccessKeyId', 'SignatureDoesNotMatch', 'InvalidToken', 'InvalidClientTokenId'];
const OTHER_REGION = ['PermanentRedirect', 'AuthorizationHeaderMalformed', 'IllegalLocationConstraintException'];
const NO_CREDENTIALS = ['CredentialsProviderError', 'TokenProviderError'];

export const statusOf = (error: unknown): number | undefined => (error as SdkError).$metadata?.httpStatusCode;

/** Where the server says that the bucket is in another region than the one asked: that region, or '' if it names none. */
export function otherRegionOf(error: unknown): string | undefined {
  const { name = '', Region, $response } = error as SdkError;
  if (!OTHER_REGION.includes(name) && statusOf(error) !== 301) return undefined;
  return $response?.headers?.['x-amz-bucket-region'] ?? Region ?? '';
}

export function isTransient(error: unknown): boolean {
  const { name = '', code = '' } = error as SdkError;
  if (error instanceof LakescopeError || NO_CREDENTIALS.includes(name) || /CERT|SSL|TLS|^EPROTO$/.test(code))
    return false;
  const status = statusOf(error) ?? 200;
  // A success that fails all the same has lost its body on the way.
  return status < 300 || (status >= 500 && status !== 501) || status === 429 || name === 'RequestTimeout';
}

export function requestError(error: unknown, url: string, server: string, attempts: number): LakescopeError {
  if (error instanceof LakescopeError) return error;
  const { name = '', code } = error as SdkError;
  const [status, region, { bucket }] = [statusOf(error), otherRegionOf(error), splitUrl(url)];
  const detail = clip((messageOf(error) || (code ?? name)).replace(/\.?\s*(\n.*)?$/s, ''), 200);
  if (EXPIRED.includes(name) || (NO_CREDENTIALS.includes(name) && /expired/i.test(detail)))
    return new LakescopeError('credentials', 'The AWS credentials have expired. Sign in again, or renew them.');
  if (NO_CREDENTIALS.includes(name))
    return new LakescopeError(
      'credentials',
      `No AWS credentials were found (${detail}). Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, name a profile, or read a public bucket anonymously.`,
    );
  if (REJECTED.includes(name))
    return new LakescopeError('credentials', `${server} does not accept the AWS credentials (${name}). Check the key.`);
  if (name === 'RequestTimeTooSkewed')
    return new LakescopeError('credentials', `${server} refuses the request, as this machine's clock is wrong.`);
  if (region !== undefined)
    return new LakescopeError(
      'config',
      `Wrong region: the bucket ${bucket} is in ${region || 'another one'}. Give that region, or none.`,
    );
  if (name === 'NoSuchBucket') return new LakescopeError('not-found', `${server} has no bucket ${bucket}.`);
  if (status === 404) return new LakescopeError('not-found', 'No such object.');
  if (name === 'InvalidObjectState')
    return new LakescopeError('unreadable', 'Unreadable: it is archived. Restore it in S3 first.');
  if (status === 403 || status === 401)
    return new LakescopeError(
      'unreadable',
      `Access denied. Reading a lake needs s3:ListBucket on ${bucket}, and s3:GetObject on its objects.`,
    );
  if (status === 412 || status === 416)
    return new LakescopeError('changed', 'The object changed while it was being read. Try again.');
  const cause = status !== undefined && status >= 300 ? `it answered ${status} ${name}` : detail;
  return new LakescopeError(
    'network',
    `Cannot read from ${server}${attempts > 1 ? ` after ${attempts} attempts` : ''}: ${cause}.`,
  );
}
