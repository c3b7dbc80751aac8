import type { Task } from '../../common/task';
import { dateText, timestampText } from '../../parquet/values/calendar';
import { fromBigEndian } from '../../parquet/values/stored';
import { toCell } from '../../parquet/values/text';
import { hexOf } from '../../storage/bytes';
import type { DeclaredField } from '../declared-schema';
import { partitionFromValues } from '../partitions';
import type { Snapshot } from '../table';
import { findDeletions } from './deletes';
import { CONTENT, readContentFiles } from './manifests';
import { partitionSpec, readTableMetadata, relocate, type PartitionField } from './metadata';
import { icebergFields } from './schema';

const MILLIS_PER_HOUR = 3_600_000n;

/** Time transforms count from 1970; people know them by the date. */
function timeTransformText(transform: string, count: number): string | undefined {
  const year = (years: number): string => String(1970 + years);
  if (transform === 'year') return year(count);
  if (transform === 'month')
    return `${year(Math.floor(count / 12))}-${String((((count % 12) + 12) % 12) + 1).padStart(2, '0')}`;
  if (transform === 'day') return dateText(count);
  return transform === 'hour'
    ? timestampText(BigInt(count) * MILLIS_PER_HOUR, 3).replace(/T(\d\d).*/, '-$1')
    : undefined;
}

/** A partition's source may be a field of a struct. */
function withNested(fields: DeclaredField[]): DeclaredField[] {
  return fields.flatMap((field) => [field, ...(field.type.kind === 'struct' ? withNested(field.type.fields) : [])]);
}

function partitionValueText(
  value: unknown,
  { transform, 'source-id': sourceId }: PartitionField,
  fields: DeclaredField[],
): string | null {
  if (typeof value === 'string' || typeof value === 'boolean') return String(value);
  if (typeof value !== 'number' && typeof value !== 'bigint' && !(value instanceof Uint8Array)) return null;
  const source = fields.find((field) => field.id === sourceId)?.type;
  if (source?.kind === 'scalar' && (transform === 'identity' || transform.startsWith('truncate'))) {
    return String(toCell(source.type, source.type.kind === 'decimal' ? fromBigEndian(value) : value));
  }
  return typeof value === 'object' ? hexOf(value) : (timeTransformText(transform, Number(value)) ?? String(value));
}

export async function readIcebergSnapshot(root: string, task: Task): Promise<Snapshot> {
  const { name, metadata } = await readTableMetadata(root);
  const declaredFields = icebergFields(metadata);
  const sources = withNested(declaredFields);
  const locate = (written: string): string => relocate(root, metadata, written);
  const files = await readContentFiles(root, metadata, task);
  const deletions = await findDeletions(files, locate, task);
  const isUsed = (field: PartitionField): boolean => field.transform !== 'void';
  return {
    declaredFields,
    partitionColumns: partitionSpec(metadata)
      .filter(isUsed)
      .map((field) => field.name),
    notes: [`Iceberg table as of ${name}, the newest metadata file in the folder.`],
    rowsUnavailable: files.some((file) => file.content === CONTENT.equalityDeletes)
      ? {
          code: 'unsupported',
          message:
            'This Iceberg table has equality deletes, which Lakescope does not apply. Open a single file, or read the table with Spark or Trino.',
        }
      : undefined,
    files: files
      .filter((file) => file.content === CONTENT.data)
      .map((file) => {
        // Avro respells names that it does not allow, so the values are taken by position.
        const values = Object.values(file.partition);
        const partition = partitionSpec(metadata, file.specId).flatMap((field, index): [string, string | null][] =>
          isUsed(field) ? [[field.name, partitionValueText(values[index], field, sources)]] : [],
        );
        return {
          path: locate(file.file_path),
          partition: partitionFromValues(partition),
          deletions: deletions.get(file.file_path),
        };
      }),
  };
}
