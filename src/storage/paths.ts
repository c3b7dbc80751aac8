// `node:path`, for locations that may also be URLs, such as `s3://bucket/key`. A bucket is a root, as a drive is.
import nodePath from 'node:path';
import { LakescopeError } from '../common/errors';

const S3 = /^s3[an]?:\/\//i;
const SCHEME = /^[a-z][a-z\d+.-]+:\/\//i;
const { posix, sep } = nodePath;

/** Lakescope reads it by itself. */
export const isRemote = (location: string): boolean => S3.test(location);
/** It is no path of this machine. Only a Spark cluster reaches one that is not on S3. */
export const isUrl = (location: string): boolean => SCHEME.test(location);

export function splitUrl(url: string): { bucket: string; key: string } {
  const [bucket = '', ...names] = url.replace(SCHEME, '').split('/');
  return { bucket, key: names.join('/') };
}

function joinRemote(url: string, names: string[]): string {
  const { bucket, key } = splitUrl(url);
  const joined = posix.join('/', key, ...names.map((name) => name.replaceAll(sep, '/')));
  return `${isRemote(url) ? 's3://' : (SCHEME.exec(url)?.[0] ?? '')}${bucket}${joined.replace(/\/$/, '')}`;
}

const NEEDS_NORMALIZING = /\/\.{0,2}(\/|$)/;
/** Node takes a path apart character by character, which shows in a commit of thousands of files. Most need none of that. */
const isNormal = (location: string): boolean =>
  sep === '/' && location.startsWith('/') && !NEEDS_NORMALIZING.test(location);

function join(first: string, ...rest: string[]): string {
  if (isUrl(first)) return joinRemote(first, rest);
  const joined = [first, ...rest].join('/');
  return first !== '' && isNormal(joined) ? joined : nodePath.join(first, ...rest);
}

function resolve(...parts: string[]): string {
  const start = parts.findLastIndex((part) => isUrl(part) || nodePath.isAbsolute(part));
  const first = parts[start] ?? '';
  return isUrl(first) ? joinRemote(first, parts.slice(start + 1)) : nodePath.resolve(...parts);
}

function relative(from: string, to: string): string {
  if (from !== '' && to.startsWith(`${from}/`) && isNormal(to)) return to.slice(from.length + 1);
  if (!isUrl(from) && !isUrl(to)) return nodePath.relative(from, to);
  if (!isUrl(from) || !isUrl(to) || splitUrl(from).bucket !== splitUrl(to).bucket) return resolve(to);
  return posix.relative(`/${splitUrl(from).key}`, `/${splitUrl(to).key}`).replaceAll('/', sep);
}

export function requireReachable(location: string): void {
  if (isUrl(location) && !isRemote(location))
    throw new LakescopeError(
      'unsupported',
      `Only a Spark cluster can reach ${location}. With --engine sc://host:port it can query, reconcile, run pipelines and optimize there.`,
    );
}

/** Everything that writes calls this first, or the file system would take a URL for a folder named `s3:`. */
export function requireLocal(location: string): void {
  requireReachable(location);
  if (isRemote(location))
    throw new LakescopeError(
      'refused',
      `${location} is on S3, which Lakescope reads but does not write to. Nothing was changed.`,
    );
}

export default {
  join,
  resolve,
  relative,
  dirname: (location: string): string => (isUrl(location) ? joinRemote(location, ['..']) : nodePath.dirname(location)),
  basename: (location: string, suffix?: string): string => nodePath.basename(location, suffix),
  extname: (location: string): string => nodePath.extname(location),
  isAbsolute: (location: string): boolean => isUrl(location) || nodePath.isAbsolute(location),
  segments: (location: string): string[] => location.split(isUrl(location) ? '/' : sep),
  posix,
  sep,
};
