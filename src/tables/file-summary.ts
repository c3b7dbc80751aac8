import { MB } from '../common/format';
import type { ParquetFile } from '../parquet/file';
import { readFooter, type Footer, type RowGroup } from '../parquet/footer';
import type { Schema } from '../parquet/schema';
import { fieldsOf, shapeText } from '../parquet/shape';
import { withScannedFile } from '../storage/files';

/** A row group is tiny when it is under both. Changing them needs a new cache version. */
export const TINY_ROW_GROUP = { rows: 10_000, uncompressedBytes: 8 * MB };

export interface SchemaOutline {
  fingerprint: string;
  columns: [name: string, type: string][];
}

/** The little that a scan keeps of each footer. */
export interface FileSummary {
  version: string;
  bytes: number;
  /** Deleted rows included. */
  rows: number;
  rowGroups: number;
  tinyRowGroups: number;
  schema: SchemaOutline;
}

const outlines = new WeakMap<Schema, SchemaOutline>();

function outlineOf(schema: Schema): SchemaOutline {
  let outline = outlines.get(schema);
  if (!outline) {
    outline = {
      fingerprint: schema.fingerprint,
      columns: fieldsOf(schema).map((field) => [field.name, shapeText(field.shape)]),
    };
    outlines.set(schema, outline);
  }
  return outline;
}

function countTinyRowGroups({ rowGroups }: Footer): number {
  const isTiny = (group: RowGroup): boolean =>
    group.rows < TINY_ROW_GROUP.rows && group.uncompressedBytes < TINY_ROW_GROUP.uncompressedBytes;
  const tiny = rowGroups.filter(isTiny);
  // After full row groups, a short last one is only the remainder.
  return tiny.length === 1 && rowGroups.length > 1 && tiny[0] === rowGroups.at(-1) ? 0 : tiny.length;
}

export function summaryOf({ source, footer }: Pick<ParquetFile, 'source' | 'footer'>): FileSummary {
  return {
    version: source.version,
    bytes: source.size,
    rows: footer.rows,
    rowGroups: footer.rowGroups.length,
    tinyRowGroups: countTinyRowGroups(footer),
    schema: outlineOf(footer.schema),
  };
}

/** For scans: the footer is not kept, so that thousands of them do not push out those of open files. */
export function summarizeFile(path: string): Promise<FileSummary> {
  return withScannedFile(path, async (source) => summaryOf({ source, footer: await readFooter(source) }));
}
