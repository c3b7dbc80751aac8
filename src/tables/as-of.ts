// A table as it once was: `orders@v12`, `orders@2024-01-31T13:00`, `orders@TAG`, or one of Iceberg's metadata files.
import { LakescopeError } from '../common/errors';
import { parseValue } from '../parquet/values/parse';
import type { Stats } from '../storage/files';
import path from '../storage/paths';
import { ICEBERG_METADATA, managedTableAt, type ManagedRoot } from './markers';

export interface AsOf {
  /** As it was given. With none of the others set, it is the name of a branch or a tag. */
  text: string;
  /** Delta's version, or Iceberg's snapshot id. */
  version?: string;
  timeMs?: number;
  metadataFile?: string;
}

export type PastTable = ManagedRoot & { asOf: AsOf };

export const versionPath = (root: string, version: string): string => `${root}@v${version}`;

function parseAsOf(text: string): AsOf {
  if (/^v?\d+$/.test(text)) return { text, version: text.replace(/^v?0*(?=\d)/, '') };
  if (!/^\d{4}-\d\d-\d\d/.test(text)) return { text };
  return { text, timeMs: Number(parseValue({ kind: 'timestamp', unit: 'MILLIS', utc: true }, text)) };
}

/** Undefined for any other location. What exists goes first, so a folder may have `@` in its name. */
export async function pastTableAt(location: string, stats: Stats | undefined): Promise<PastTable | undefined> {
  const [name, folder] = [path.basename(location), path.dirname(location)];
  if (stats?.isFile() && ICEBERG_METADATA.test(name) && path.basename(folder) === 'metadata')
    return { root: path.dirname(folder), format: 'iceberg', asOf: { text: name, metadataFile: name } };
  const split = name.lastIndexOf('@');
  if (stats || split <= 0 || split === name.length - 1) return undefined;
  const root = path.join(folder, name.slice(0, split));
  const found = await managedTableAt(root);
  const asOf = name.slice(split + 1);
  if (found?.root === root && (found.format === 'delta' || found.format === 'iceberg'))
    return { ...found, asOf: parseAsOf(asOf) };
  if (!/^(v\d+$|\d{4}-\d\d-\d\d)/.test(asOf)) return undefined;
  throw new LakescopeError(
    'not-found',
    `No such file or folder, and ${root} is no Delta or Iceberg table with versions.`,
  );
}
