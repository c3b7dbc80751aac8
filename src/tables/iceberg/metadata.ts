import zlib from 'node:zlib';
import * as z from 'zod/mini';
import { at, LakescopeError } from '../../common/errors';
import { decoding } from '../../parquet/thrift';
import { listNames, readWholeFile, statIfExists } from '../../storage/files';
import path, { isRemote } from '../../storage/paths';
import { checked, outOfReach, parseJson, withinBucket } from '../log-text';
import { ICEBERG_METADATA } from '../markers';

const MAX_FORMAT_VERSION = 3;

const schema = z.object({ 'schema-id': z.optional(z.number()), fields: z.array(z.unknown()) });
const partitionField = z.object({ name: z.string(), transform: z.string(), 'source-id': z.optional(z.number()) });
const tableMetadata = z.object({
  'format-version': z.number(),
  location: z.string(),
  schema: z.optional(schema),
  schemas: z.optional(z.array(schema)),
  'current-schema-id': z.optional(z.number()),
  'partition-spec': z.optional(z.array(partitionField)),
  'partition-specs': z.optional(z.array(z.object({ 'spec-id': z.number(), fields: z.array(partitionField) }))),
  'default-spec-id': z.optional(z.number()),
  properties: z.optional(z.object({ 'schema.name-mapping.default': z.optional(z.string()) })),
  'current-snapshot-id': z.nullish(z.string()),
  'snapshot-log': z.nullish(z.array(z.object({ 'snapshot-id': z.string(), 'timestamp-ms': z.number() }))),
  refs: z.nullish(z.record(z.string(), z.object({ 'snapshot-id': z.string(), type: z.optional(z.string()) }))),
  snapshots: z.optional(
    z.array(
      z.object({
        'snapshot-id': z.string(),
        'parent-snapshot-id': z.nullish(z.string()),
        'timestamp-ms': z.optional(z.number()),
        'schema-id': z.nullish(z.number()),
        summary: z.nullish(z.record(z.string(), z.unknown())),
        'manifest-list': z.optional(z.string()),
        manifests: z.optional(z.array(z.string())),
      }),
    ),
  ),
});

export type TableMetadata = z.infer<typeof tableMetadata>;
export type SnapshotEntry = NonNullable<TableMetadata['snapshots']>[number];
export type PartitionField = z.infer<typeof partitionField>;

/** Without the catalog, the highest version is the best evidence of which metadata file is current. */
async function newestMetadataFile(folder: string): Promise<string> {
  const versionOf = (name: string): number => Number(ICEBERG_METADATA.exec(name)?.[1] ?? -1);
  const names = await listNames(folder);
  const newest = names.reduce((highest, name) => Math.max(highest, versionOf(name)), 0);
  // Two of one version are a commit and a failed attempt at it; a retry comes later.
  const candidates = await Promise.all(
    names
      .filter((name) => versionOf(name) === newest)
      .map(async (name) => ({ name, stats: await statIfExists(path.join(folder, name)) })),
  );
  return at(
    candidates.sort((a, b) => (b.stats?.mtimeMs ?? 0) - (a.stats?.mtimeMs ?? 0)),
    0,
  ).name;
}

export async function readTableMetadata(
  root: string,
  given?: string,
): Promise<{ name: string; metadata: TableMetadata }> {
  const folder = path.join(root, 'metadata');
  const name = given ?? (await newestMetadataFile(folder));
  const what = `Iceberg metadata ${name}`;
  const bytes = await readWholeFile(path.join(folder, name));
  const text = (name.includes('.gz') ? decoding(what, () => zlib.gunzipSync(bytes)) : bytes).toString('utf8');
  // These are 64-bit or wider, so they are quoted before JSON.parse can round them.
  const quoted = text.replace(
    /("(?:(?:current-|parent-)?snapshot-id|initial-default)"\s*:\s*)(-?\d[\d.eE+-]*)/g,
    '$1"$2"',
  );
  const metadata = checked(tableMetadata, parseJson(quoted, what), what);
  if (metadata['format-version'] > MAX_FORMAT_VERSION) {
    throw new LakescopeError(
      'unsupported',
      `Iceberg format version ${metadata['format-version']} is not supported; Lakescope reads 1 to ${MAX_FORMAT_VERSION}.`,
    );
  }
  return { name, metadata };
}

export function partitionSpec(metadata: TableMetadata, id = metadata['default-spec-id']): PartitionField[] {
  return (
    metadata['partition-specs']?.find((spec) => spec['spec-id'] === id)?.fields ?? metadata['partition-spec'] ?? []
  );
}

/** Metadata names files by where the table was written. This finds them where it lies now. Its paths are not URI-encoded. */
export function relocate(root: string, { location }: TableMetadata, written: string): string {
  const withoutScheme = (text: string): string =>
    text.replace(/^[a-z][a-z0-9+.-]+:\/+|^\/+/i, '').replaceAll('\\', '/');
  const prefix = `${withoutScheme(location).replace(/\/+$/, '')}/`;
  const bare = withoutScheme(written);
  if (bare.startsWith(prefix)) return path.join(root, bare.slice(prefix.length));
  if (isRemote(root)) return withinBucket(root, written);
  const local = /^(?:file:(?:\/\/)?)?(\/[^/\\].*|[a-z]:[\\/].*)$/is.exec(written)?.[1];
  if (local === undefined) throw outOfReach(root, written);
  return path.resolve(local.replace(/^\/(?=[a-z]:)/i, ''));
}
