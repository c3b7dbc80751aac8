// Methods about the past of a Delta or Iceberg table.
import pMap from 'p-map';
import { requireCount } from '../../common/errors';
import path from '../../storage/paths';
import { versionPath } from '../../tables/as-of';
import { openHistory, type ChangedFile, type TableVersion } from '../../tables/history';
import { relativePath } from '../../tables/scan';
import type { TableFormat } from '../../tables/table';
import type { Context } from '../services';

const [DEFAULT_LIMIT, MAX_LIMIT] = [50, 10_000];

export interface VersionInfo extends TableVersion {
  isCurrent: boolean;
  /** What any method takes for the table as it was then, and as it was before. */
  path: string;
  previousPath: string | null;
}

export interface Versions {
  table: string;
  format: TableFormat;
  total: number;
  /** Newest first. */
  versions: VersionInfo[];
}

export async function versions(
  params: { path: string; offset?: number; limit?: number },
  { task }: Context,
): Promise<Versions> {
  const offset = requireCount('The offset', params.offset ?? 0);
  const limit = requireCount('The limit', params.limit ?? DEFAULT_LIMIT, MAX_LIMIT);
  const { root, format, history } = await openHistory(path.resolve(params.path), task);
  const describe = async (id: string): Promise<VersionInfo> => {
    const version = await history.describe(id);
    const previousPath = version.previous === null ? null : versionPath(root, version.previous);
    return { ...version, isCurrent: id === history.current, path: versionPath(root, id), previousPath };
  };
  const wanted = history.versions.slice(offset, offset + limit);
  return {
    table: root,
    format,
    total: history.versions.length,
    versions: await pMap(wanted, describe, { concurrency: 4 }),
  };
}

/** The files that one version added, removed or deleted rows of. Their paths are relative to the table. */
export async function versionFiles(
  params: { path: string; version: string; limit?: number },
  { task }: Context,
): Promise<{ total: number; files: ChangedFile[] }> {
  const { root, history } = await openHistory(path.resolve(params.path), task);
  const files = await history.changedFiles(params.version);
  return {
    total: files.length,
    files: files
      .slice(0, requireCount('The limit', params.limit ?? files.length))
      .map((file) => ({ ...file, path: relativePath(root, file.path) })),
  };
}
