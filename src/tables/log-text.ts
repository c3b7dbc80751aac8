// Reading what table formats keep in their logs.
import { fileURLToPath } from 'node:url';
import type { ZodMiniType } from 'zod/mini';
import { LakescopeError, messageOf } from '../common/errors';
import { clip } from '../common/format';
import { MAX_NESTING } from '../parquet/schema';
import path, { isRemote, splitUrl } from '../storage/paths';
import { unescapeName } from './partitions';

function damaged(what: string, cause: string): LakescopeError {
  return new LakescopeError('damaged', `Damaged ${what}: ${clip(cause, 200)}.`);
}

export function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw damaged(what, messageOf(error));
  }
}

/** Returns `value` as the type that `shape` describes, or says which field is wrong. */
export function checked<T>(shape: ZodMiniType<T>, value: unknown, what: string, within?: string): T {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  const field = [...(within === undefined ? [] : [within]), ...(result.error.issues[0]?.path ?? [])].join('.');
  throw damaged(what, `"${field}" is missing or of the wrong type`);
}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING)
    throw new LakescopeError('limit', `The table's schema is nested past the limit of ${MAX_NESTING} levels.`);
}

export function outOfReach(root: string, location: string): LakescopeError {
  const place = isRemote(root) ? 'in its own bucket' : "on this machine's disk";
  return new LakescopeError('unsupported', `The table refers to ${location}, which is not ${place}.`);
}

/** A log must not lead from a bucket to this machine's files, nor have the user's credentials sent for another bucket. */
export function withinBucket(root: string, location: string): string {
  if (isRemote(location) && splitUrl(location).bucket === splitUrl(root).bucket) return path.resolve(location);
  throw outOfReach(root, location);
}

/** Resolves a URI from a log. One that names another host is refused, as opening it would contact that host. */
export function resolveUri(root: string, uri: string): string {
  // Nearly every name is this plain, and resolving ten thousand of them shows.
  if (path.sep === '/' && /^(\w[\w=.-]*\/)*\w[\w=.-]*$/.test(uri) && !root.endsWith('/')) return `${root}/${uri}`;
  const [decoded, hasScheme] = [unescapeName(uri), /^[a-z][a-z0-9+.-]+:\//i.test(uri)];
  if (isRemote(root)) return withinBucket(root, hasScheme ? decoded : path.resolve(root, decoded));
  if (/^file:(\/|\/\/\/)[^/\\]/.test(uri)) {
    const local = fileURLToPath(uri.replaceAll('#', '%23').replaceAll('?', '%3F'));
    if (!/^[\\/]{2}/.test(local)) return local;
  }
  if (hasScheme || isRemote(decoded) || /^[\\/]{2}/.test(decoded)) throw outOfReach(root, uri);
  return path.resolve(root, decoded);
}
