// `node:path`, for locations that may also be `s3://bucket/key`. A bucket is a root, as a drive is.
import nodePath from 'node:path';
import { LakescopeError } from '../common/errors';

const SCHEME = /^s3[an]?:\/\//i;
const { posix, sep } = nodePath;

export const isRemote = (location: string): boolean => SCHEME.test(location);

export function splitUrl(url: string): { bucket: string; key: string } {
  const [bucket = '', ...names] = url.replace(SCHEME, '').split('/');
  return { bucket, key: names.join('/') };
}

function joinRemote(url: string, names: string[]): string {
  const { bucket, key } = splitUrl(url);
  const joined = posix.join('/', key, ...names.map((name) => name.replaceAll(sep, '/')));
  return `s3://${bucket}${joined.replace(/\/$/, '')}`;
}

function join(first: string, ...rest: string[]): string {
  return isRemote(first) ? joinRemote(first, rest) : nodePath.join(first, ...rest);
}

function resolve(...parts: string[]): string {
  const start = parts.findLastIndex((part) => isRemote(part) || nodePath.isAbsolute(part));
  const first = parts[start] ?? '';
  return isRemote(first) ? joinRemote(first, parts.slice(start + 1)) : nodePath.resolve(...parts);
}

function relative(from: string, to: string): string {
  if (!isRemote(from) && !isRemote(to)) return nodePath.relative(from, to);
  if (!isRemote(from) || !isRemote(to) || splitUrl(from).bucket !== splitUrl(to).bucket) return resolve(to);
  return posix.relative(`/${splitUrl(from).key}`, `/${splitUrl(to).key}`).replaceAll('/', sep);
}

/** Everything that writes calls this first, or the file system would take a URL for a folder named `s3:`. */
export function requireLocal(location: string): void {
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
  dirname: (location: string): string =>
    isRemote(location) ? joinRemote(location, ['..']) : nodePath.dirname(location),
  basename: (location: string, suffix?: string): string => nodePath.basename(location, suffix),
  extname: (location: string): string => nodePath.extname(location),
  isAbsolute: (location: string): boolean => isRemote(location) || nodePath.isAbsolute(location),
  segments: (location: string): string[] => location.split(isRemote(location) ? '/' : sep),
  posix,
  sep,
};
