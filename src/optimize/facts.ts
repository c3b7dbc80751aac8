// What planning needs to know of a file, without holding on to its footer.
import { sumBy } from '../common/collections';
import { at, LakescopeError, tolerate } from '../common/errors';
import { MB } from '../common/format';
import type { Task } from '../common/task';
import { readChunks, requirePages, type Chunk } from '../parquet/chunks';
import type { ParquetFile } from '../parquet/file';
import { readFooter, type Footer, type RowGroup } from '../parquet/footer';
import type { Schema, SchemaNode } from '../parquet/schema';
import type { FileDescription } from '../parquet/write/footer';
import { asBuffer } from '../storage/bytes';
import { loaded, withFileInline, type ByteSource } from '../storage/files';
import path from '../storage/paths';
import { isOwnFile } from '../tables/commit/writer';
import { summaryOf, type FileSummary } from '../tables/file-summary';
import { sparkBucketOf } from '../tables/names';
import type { DataFile, Deletions, Problem } from '../tables/table';
import { partitionOfPath } from '../tables/walk';
import { readLayout, type Layout } from './keys/layout';
import { FooterKeyReader, type FooterKeys } from './keys/policy';
import { pageMapOf, type PageMap } from './page-map';
import type { Scope } from './scope';

export const LOAD_WHOLE_BYTES = MB;
/** About 40 MB of page maps. */
const MAX_MAPPED_CHUNKS = 400_000;
/** DuckDB gets each level of a list as three. */
const MAX_REENCODED_DEPTH = 24;

export interface RowGroupFacts {
  index: number;
  rows: number;
  /** Of its pages. */
  bytes: number;
  footerBytes: number;
  /** Roughly, once decoded. */
  memoryBytes: number;
}

export interface FileFacts extends Omit<FileDescription, 'keyValues'> {
  path: string;
  /** Relative to the table. Where a log says the partition, that. */
  folder: string;
  version: string;
  bytes: number;
  /** Deleted ones included. */
  rows: number;
  deletions?: Deletions;
  /** Those with rows. */
  rowGroups: RowGroupFacts[];
  pageMap?: PageMap;
  keys: FooterKeys;
  layout: Layout;
  bucket: string | undefined;
  /** A job of Lakescope's wrote it. */
  isOwn: boolean;
  /** Bytes by codec. */
  codecs: Map<string, number>;
  /** By leaf index, how many chunks have a bloom filter. */
  blooms: Map<number, number>;
  hasPageIndex: boolean;
  /** Why it cannot be re-encoded. */
  hindrance: string | undefined;
  /** Equal for files whose rows may share a file. */
  kin: string;
  /** Equal for files whose pages may share a footer. */
  writer: string;
}

const hasEmptyGroup = (node: SchemaNode): boolean =>
  node.kind === 'group' && (node.children.length === 0 || node.children.some(hasEmptyGroup));

const schemaFacts = new WeakMap<Schema, { identity: string; hindrance: string | undefined }>();

function factsOfSchema(schema: Schema): { identity: string; hindrance: string | undefined } {
  let facts = schemaFacts.get(schema);
  if (facts) return facts;
  const { fields, leaves } = schema;
  // The fingerprint leaves out the parameters of these annotations.
  const isOpaque = leaves.some((leaf) => ['UNKNOWN', 'GEOGRAPHY'].includes(leaf.logicalType?.name ?? ''));
  const isHollow =
    fields.length === 0 ||
    fields.some(hasEmptyGroup) ||
    leaves.some((leaf) => leaf.physicalType === 'FIXED_LEN_BYTE_ARRAY' && leaf.typeLength === 0);
  const isDeep = leaves.some((leaf) => leaf.path.length > MAX_REENCODED_DEPTH);
  facts = {
    identity: isOpaque ? asBuffer(schema.encoded).toString('base64') : schema.fingerprint,
    hindrance: isHollow
      ? 'its schema has a field with no content'
      : isDeep
        ? `its schema is nested past ${MAX_REENCODED_DEPTH} levels`
        : undefined,
  };
  schemaFacts.set(schema, facts);
  return facts;
}

/** Readers work around the faults of a writer by its name, and of early ones by their version too. A file has one such name. */
function writerOf({ createdBy = '', columnOrders }: Footer): string {
  const isEarly = /^parquet-mr version 1\.\d\.|^parquet-cpp version/.test(createdBy);
  return JSON.stringify([isEarly ? createdBy : createdBy.replace(/ version .*/s, ''), columnOrders]);
}

export function rowGroupFacts({ index, rows, encodedChunks }: RowGroup, chunks: Chunk[]): RowGroupFacts {
  return {
    index,
    rows,
    bytes: sumBy(chunks, (chunk) => chunk.compressedBytes + (chunk.bloomFilter?.length ?? 0)),
    footerBytes:
      encodedChunks.length +
      sumBy(chunks, (chunk) => (chunk.columnIndex?.length ?? 0) + (chunk.offsetIndex?.length ?? 0)),
    memoryBytes: sumBy(chunks, (chunk) => Math.max(chunk.uncompressedBytes, 16 * chunk.values)),
  };
}

function factsOf(
  { source, footer }: Pick<ParquetFile, 'source' | 'footer'>,
  keyReader: FooterKeyReader,
  mapsPages = false,
): FileFacts {
  if (footer.encryption)
    throw new LakescopeError('encrypted', 'It has encrypted columns, which cannot move to another file.');
  const { identity, hindrance } = factsOfSchema(footer.schema);
  const [codecs, blooms] = [new Map<string, number>(), new Map<number, number>()];
  const found = { hasPageIndex: false, hindrance };
  const allChunks: Chunk[][] = [];
  const rowGroups = footer.rowGroups
    .filter((group) => group.rows > 0)
    .map((group): RowGroupFacts => {
      const chunks = readChunks(footer, group);
      for (const chunk of chunks) {
        requirePages(chunk);
        codecs.set(chunk.codec, (codecs.get(chunk.codec) ?? 0) + chunk.compressedBytes);
        if (chunk.bloomFilter) blooms.set(chunk.leaf.index, (blooms.get(chunk.leaf.index) ?? 0) + 1);
        found.hasPageIndex ||= chunk.offsetIndex !== undefined;
        const unknown = [chunk.codec, ...chunk.encodings].find((name) => /^(LZO|ALP|GROUP_VAR_INT|UNKNOWN)/.test(name));
        if (unknown) found.hindrance ??= `it uses ${unknown}, which DuckDB does not read`;
      }
      allChunks.push(chunks);
      return rowGroupFacts(group, chunks);
    });
  const { formatVersion, schema, createdBy, columnOrders, rows } = footer;
  const keys = keyReader.read(footer.keyValues);
  const bucket = sparkBucketOf(path.basename(source.path));
  return {
    path: source.path,
    folder: '',
    version: source.version,
    bytes: source.size,
    formatVersion,
    schema,
    createdBy,
    columnOrders,
    rows,
    rowGroups,
    pageMap: mapsPages && !found.hindrance ? pageMapOf(footer, allChunks) : undefined,
    keys,
    bucket,
    isOwn: false,
    codecs,
    blooms,
    hasPageIndex: found.hasPageIndex,
    hindrance: found.hindrance,
    layout: readLayout(footer),
    kin: `${identity} ${keys.agreement} ${bucket ?? ''} ${keys.namedIndex === undefined ? '' : source.path}`,
    writer: writerOf(footer),
  };
}

/** As the source of a scan's summaries, it notes the facts of small files on the way, so their footers are read once. */
export class FactReader {
  private readonly keyReader = new FooterKeyReader();
  private readonly noted = new Map<string, FileFacts>();
  private notedChunks = 0;

  load = (): Promise<void> => Promise.resolve();
  save = (): Promise<void> => Promise.resolve();

  summarize(file: string): Promise<FileSummary> {
    return withFileInline(file, async (source) => {
      const opened = { source, footer: await readFooter(source) };
      try {
        if (source.size <= LOAD_WHOLE_BYTES) this.note(opened);
      } catch {
        // If the file turns out to matter, `read` meets the same fault and reports it.
      }
      return summaryOf(opened);
    });
  }

  private note(file: Pick<ParquetFile, 'source' | 'footer'>): void {
    this.notedChunks += file.footer.rowGroups.length * file.footer.schema.leaves.length;
    this.noted.set(file.source.path, factsOf(file, this.keyReader, this.notedChunks <= MAX_MAPPED_CHUNKS));
  }

  /** In the order of `files`. Those that cannot be rewritten are added to `leftAlone`. */
  async read(
    files: Pick<DataFile, 'path' | 'partition' | 'deletions'>[],
    { root, head, hasLog }: Pick<Scope, 'root' | 'head' | 'hasLog'>,
    leftAlone: Problem[],
    task: Task,
  ): Promise<FileFacts[]> {
    const all: FileFacts[] = [];
    const folders = new Map<string, string>();
    for (const { path: file, partition, deletions } of files) {
      await task.checkpoint();
      task.report('Planning', all.length, files.length);
      try {
        const facts =
          this.noted.get(file) ??
          (await withFileInline(file, async (source) =>
            factsOf({ source, footer: await readFooter(source) }, this.keyReader),
          ));
        if (deletions && facts.hindrance)
          throw new LakescopeError('refused', `Its deleted rows can go only in a re-encode, and ${facts.hindrance}.`);
        facts.deletions = deletions;
        facts.folder = hasLog ? partition : (folders.get(path.dirname(file)) ?? partitionOfPath(root, file));
        folders.set(path.dirname(file), facts.folder);
        facts.isOwn = !hasLog && isOwnFile(head, file);
        // Others' rows must not end up in a file that a job takes for its own, and may delete.
        if (facts.isOwn) facts.kin += ' own';
        all.push(facts);
      } catch (error) {
        leftAlone.push({ path: file, ...tolerate(error) });
      }
    }
    this.noted.clear();
    return all;
  }
}

interface Input {
  path: string;
  version?: string;
}

/** With a version, the file must still be the one that was planned for. */
export function withUnchanged<T>({ path: file, version }: Input, use: (source: ByteSource) => Promise<T>): Promise<T> {
  return withFileInline(file, (source) => {
    if (version === undefined || source.version === version) return use(source);
    throw new LakescopeError('changed', 'Another program changed it while the job ran. Run the job again.');
  });
}

/** Opens a file that is read from end to end. */
export function withInput<T>(input: Input, use: (file: ParquetFile) => Promise<T>): Promise<T> {
  return withUnchanged(input, async (opened) => {
    const source = opened.size <= LOAD_WHOLE_BYTES ? await loaded(opened) : opened;
    return use({ source, footer: await readFooter(source), identity: `${source.version}:${input.path}` });
  });
}

export const firstOf = (files: FileFacts[]): FileFacts => at(files, 0);

export const liveRowsOf = (files: FileFacts[]): number =>
  sumBy(files, (file) => file.rows - (file.deletions?.count ?? 0));
