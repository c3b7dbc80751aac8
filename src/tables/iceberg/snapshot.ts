import type { Task } from '../../common/task';
import { dateText, timestampText } from '../../parquet/values/calendar';
import { fromBigEndian } from '../../parquet/values/stored';
import { toCell } from '../../parquet/values/text';
import { hexOf } from '../../storage/bytes';
import type { AsOf } from '../as-of';
import type { DeclaredField } from '../declared-schema';
import { partitionFromValues } from '../partitions';
import type { Snapshot } from '../table';
import { findDeletions } from './deletes';
import { EqualityDeletes, type PlacedFile } from './equality-deletes';
import { chooseSnapshot } from './history';
import { CONTENT, readContentFiles, STATUS } from './manifests';
import { partitionSpec, readTableMetadata, relocate, type PartitionField } from './metadata';
import { icebergFields, withNested } from './schema';

const MILLIS_PER_HOUR = 3_600_000n;
/** Equality deletes that take reading more rows than this wait until the table is opened, so a scan stays quick. */
const EAGER_ROWS = 200_000;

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

export async function readIcebergSnapshot(root: string, task: Task, asOf?: AsOf): Promise<Snapshot> {
  const { name, metadata } = await readTableMetadata(root, asOf?.metadataFile);
  const { snapshot, schemaId } = chooseSnapshot(metadata, asOf?.metadataFile === undefined ? asOf : undefined);
  const declaredFields = icebergFields(metadata, schemaId);
  const everDeclared = [
    declaredFields,
    ...(metadata.schemas ?? []).toReversed().map((schema) => icebergFields(metadata, schema['schema-id'])),
  ].flat();
  const sources = withNested(everDeclared);
  const locate = (written: string): string => relocate(root, metadata, written);
  const entries = snapshot ? await readContentFiles(root, metadata, snapshot, task) : [];
  const live = entries.filter((file) => file.status !== STATUS.deleted);
  const byPosition = await findDeletions(live, locate, task);
  const isUsed = (field: PartitionField): boolean => field.transform !== 'void';
  const placed = (content: number): PlacedFile[] =>
    live
      .filter((file) => file.content === content)
      .map((file) => {
        // Avro respells names that it does not allow, so the values are taken by position.
        const values = Object.values(file.partition);
        const partition = partitionSpec(metadata, file.specId).flatMap((field, index): [string, string | null][] =>
          isUsed(field) ? [[field.name, partitionValueText(values[index], field, sources)]] : [],
        );
        return {
          entry: file,
          path: locate(file.file_path),
          partition: partitionFromValues(partition),
          deletions: byPosition.get(file.file_path),
        };
      });
  const data = placed(CONTENT.data);
  const equality = new EqualityDeletes(data, placed(CONTENT.equalityDeletes), everDeclared);
  const deletions = equality.rowsToRead <= EAGER_ROWS ? await equality.apply(task) : undefined;
  return {
    declaredFields,
    partitionColumns: partitionSpec(metadata)
      .filter(isUsed)
      .map((field) => field.name),
    notes: [
      asOf
        ? `Iceberg table at snapshot ${snapshot?.['snapshot-id'] ?? 'none'} of ${name}.`
        : `Iceberg table as of ${name}, the newest metadata file in the folder.`,
    ],
    readOnly: 'It is an Iceberg table, which can be changed safely only through its catalog.',
    ...(!deletions && {
      findDeletions: (later) => equality.apply(later),
      rowsUnavailable: {
        code: 'unsupported',
        message: 'Its equality deletes are applied when its rows are read, so this count may be too high.',
      },
    }),
    files: data.map((file) => ({
      path: file.path,
      partition: file.partition,
      deletions: deletions?.get(file.path) ?? file.deletions,
    })),
  };
}
