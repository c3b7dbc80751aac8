// Reading what table formats keep in their logs.
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ZodMiniType } from 'zod/mini';
import { LakescopeError, messageOf } from '../common/errors';
import { clip } from '../common/format';
import { MAX_NESTING } from '../parquet/schema';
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
export function checked<T>(shape: ZodMiniType<T>, value: unknown, what: string): T {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  throw damaged(what, `"${result.error.issues[0]?.path.join('.') ?? ''}" is missing or of the wrong type`);
}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING)
    throw new LakescopeError('limit', `The table's schema is nested past the limit of ${MAX_NESTING} levels.`);
}

export function notLocal(location: string): LakescopeError {
  return new LakescopeError('unsupported', `The table refers to ${location}, which is not on this machine's disk.`);
}

/** Resolves a URI from a log. One that names another host is refused, as opening it would contact that host. */
export function resolveUri(root: string, uri: string): string {
  if (/^file:(\/|\/\/\/)[^/\\]/.test(uri)) {
    const local = fileURLToPath(uri.replaceAll('#', '%23').replaceAll('?', '%3F'));
    if (!/^[\\/]{2}/.test(local)) return local;
  }
  const decoded = unescapeName(uri);
  if (/^[a-z][a-z0-9+.-]+:\//i.test(uri) || /^[\\/]{2}/.test(decoded)) throw notLocal(uri);
  return path.resolve(root, decoded);
}
