import { distinct, sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { formatCount, plural } from '../../common/format';
import type { Task } from '../../common/task';
import { readChunks, type Chunk } from '../chunks';
import type { PhysicalType, Repetition } from '../enums';
import type { ParquetFile } from '../file';
import type { Footer } from '../footer';
import { logicalTypeText } from '../logical-type';
import { physicalTypeText, type Leaf, type SchemaNode } from '../schema';
import { dictionaryUse } from './chunk';
import { describeFooterKeys, type FooterKey } from './footer-keys';

/** A leaf column, with totals over all row groups. */
export interface ColumnInfo {
  path: string[];
  physicalType: PhysicalType;
  logicalType: string | null;
  repetition: Repetition;
  fieldId: number | null;
  compressedBytes: number;
  uncompressedBytes: number;
  /** Null unless every row group states one. */
  nullCount: number | null;
  codecs: string[];
  encodings: string[];
  /** How many of its chunks have each of these. */
  chunksWith: { bounds: number; bloomFilter: number; pageIndex: number; dictionaryFallback: number };
  encrypted: boolean;
}

export interface SchemaField {
  name: string;
  repetition: Repetition;
  /** Null for a group. */
  physicalType: string | null;
  logicalType: string | null;
  fieldId: number | null;
  compressedBytes: number;
  /** For a leaf, its index in `columns`. */
  column?: number;
  children?: SchemaField[];
}

export interface FileOverview {
  path: string;
  bytes: number;
  /** As the footer states it. */
  rows: number;
  /** What readers return. */
  rowsInRowGroups: number;
  rowGroupCount: number;
  createdBy: string | null;
  formatVersion: number;
  footerBytes: number;
  compressedBytes: number;
  uncompressedBytes: number;
  encryption: string | null;
  columns: ColumnInfo[];
  schema: SchemaField[];
  footerKeys: FooterKey[];
  notes: string[];
}

function annotations(node: SchemaNode): Pick<SchemaField, 'repetition' | 'logicalType' | 'fieldId'> {
  return {
    repetition: node.repetition,
    logicalType: node.logicalType ? logicalTypeText(node.logicalType) : null,
    fieldId: node.fieldId ?? null,
  };
}

function emptyColumn(leaf: Leaf): ColumnInfo {
  return {
    path: leaf.path,
    physicalType: leaf.physicalType,
    ...annotations(leaf),
    compressedBytes: 0,
    uncompressedBytes: 0,
    nullCount: 0,
    codecs: [],
    encodings: [],
    chunksWith: { bounds: 0, bloomFilter: 0, pageIndex: 0, dictionaryFallback: 0 },
    encrypted: false,
  };
}

function addChunk(column: ColumnInfo, chunk: Chunk): void {
  const nulls = chunk.statistics?.nullCount;
  column.compressedBytes += chunk.compressedBytes;
  column.uncompressedBytes += chunk.uncompressedBytes;
  column.nullCount = column.nullCount === null || nulls === undefined ? null : column.nullCount + nulls;
  if (!column.codecs.includes(chunk.codec)) column.codecs.push(chunk.codec);
  for (const encoding of chunk.encodings) if (!column.encodings.includes(encoding)) column.encodings.push(encoding);
  if (chunk.statistics?.min && chunk.statistics.max) column.chunksWith.bounds++;
  if (chunk.bloomFilter) column.chunksWith.bloomFilter++;
  if (chunk.offsetIndex) column.chunksWith.pageIndex++;
  if (dictionaryUse(chunk) === 'fallback') column.chunksWith.dictionaryFallback++;
  column.encrypted ||= chunk.encrypted;
}

function describeField(node: SchemaNode, columns: ColumnInfo[]): SchemaField {
  const base = { name: node.name, ...annotations(node) };
  if (node.kind === 'leaf') {
    return {
      ...base,
      physicalType: physicalTypeText(node),
      compressedBytes: at(columns, node.index).compressedBytes,
      column: node.index,
    };
  }
  const children = node.children.map((child) => describeField(child, columns));
  return { ...base, physicalType: null, compressedBytes: sumBy(children, (child) => child.compressedBytes), children };
}

function notesOn(footer: Footer, columns: ColumnInfo[]): string[] {
  const notes: string[] = [];
  const names = (some: ColumnInfo[]): string =>
    distinct(some.map((column) => column.path.join('.')))
      .slice(0, 10)
      .join(', ') + (some.length > 10 ? ', …' : '');
  const encrypted = columns.filter((column) => column.encrypted);
  if (encrypted.length > 0) {
    notes.push(
      `Encrypted: ${names(encrypted)}. Lakescope does not decrypt, so it shows no values or statistics for ${plural(encrypted.length, 'column')}.`,
    );
  }
  if (footer.declaredRows !== footer.rows) {
    notes.push(
      `The footer states ${plural(footer.declaredRows, 'row')}, but the row groups hold ${formatCount(footer.rows)}. Readers return the latter.`,
    );
  }
  const unknown = columns.filter((column) => column.logicalType?.startsWith('UNKNOWN'));
  if (unknown.length > 0) notes.push(`Unknown logical type: ${names(unknown)}. The values are shown as stored.`);
  if (footer.keyValues.some(({ key }) => /^org\.apache\.spark\.legacy(DateTime|INT96)$/.test(key))) {
    notes.push(
      'Spark wrote this file in its legacy calendar. It shifts dates before 1582 and timestamps before 1900 on reading; here they are shown as stored.',
    );
  }
  return notes;
}

export async function describeFile({ source, footer }: ParquetFile, task: Task): Promise<FileOverview> {
  const columns = footer.schema.leaves.map(emptyColumn);
  for (const group of footer.rowGroups) {
    await task.checkpoint();
    for (const chunk of readChunks(footer, group)) addChunk(at(columns, chunk.leaf.index), chunk);
  }
  return {
    path: source.path,
    bytes: source.size,
    rows: footer.declaredRows,
    rowsInRowGroups: footer.rows,
    rowGroupCount: footer.rowGroups.length,
    createdBy: footer.createdBy ?? null,
    formatVersion: footer.formatVersion,
    footerBytes: footer.length,
    compressedBytes: sumBy(columns, (column) => column.compressedBytes),
    uncompressedBytes: sumBy(columns, (column) => column.uncompressedBytes),
    encryption: footer.encryption ?? null,
    columns,
    schema: footer.schema.fields.map((field) => describeField(field, columns)),
    footerKeys: await describeFooterKeys(footer),
    notes: notesOn(footer, columns),
  };
}
