// The column chunks of some of a table's files, for the rules that look at more than sizes.
import pMap from 'p-map';
import { distinct, groupBy, sumBy } from '../common/collections';
import { tolerate } from '../common/errors';
import { formatCount } from '../common/format';
import type { Task } from '../common/task';
import { readLayout, type Layout } from '../optimize/keys/layout';
import { readChunks, type Chunk } from '../parquet/chunks';
import { readFooter, type Footer } from '../parquet/footer';
import { withFile } from '../storage/files';
import { declaredPaths } from '../tables/declared-schema';
import type { DataFile, Table } from '../tables/table';
import { evenlySpaced } from './sampling';

const SAMPLE = { files: 200, filesPerPartition: 8, chunks: 200_000 };

export interface OpenedFile {
  file: DataFile;
  footer: Footer;
  layout: Layout;
  chunks: Chunk[];
}

export interface ColumnChunks {
  /** Its path, joined by dots, as the table calls it. */
  name: string;
  /** It is a column of its own, with one value a row. */
  isFlat: boolean;
  bytes: number;
  chunks: (Chunk & { opened: OpenedFile })[];
}

export interface Footers {
  files: OpenedFile[];
  columns: ColumnChunks[];
  /** Of the column chunks that were seen. */
  bytes: number;
  /** Says so, where they are not all the table's. */
  basis: string | undefined;
}

/** Several files of each of several partitions, as ranges can overlap only within one. */
function sampleOf(files: DataFile[]): DataFile[] {
  const chunks = sumBy(files, ({ summary }) => summary.rowGroups * summary.schema.columns.length);
  const count = Math.max(1, Math.min(SAMPLE.files, Math.floor((SAMPLE.chunks * files.length) / Math.max(1, chunks))));
  if (files.length <= count) return files;
  const all = [...groupBy(files, (file) => file.partition).values()];
  const partitions = evenlySpaced(
    all,
    Math.ceil(count / Math.min(SAMPLE.filesPerPartition, files.length / all.length)),
  );
  return partitions.flatMap((own) => evenlySpaced(own, Math.ceil(count / partitions.length)));
}

export async function readFooters({ files: all, declaredFields }: Table, task: Task): Promise<Footers> {
  const open = async (file: DataFile): Promise<OpenedFile[]> => {
    await task.checkpoint();
    try {
      const footer = await withFile(file.path, readFooter);
      const groups = footer.rowGroups.filter((group) => group.rows > 0);
      return [
        {
          file,
          footer,
          layout: readLayout(footer),
          chunks: groups.flatMap((group) => readChunks(footer, group)).filter((chunk) => !chunk.encrypted),
        },
      ];
    } catch (error) {
      tolerate(error);
      return [];
    }
  };
  const files = (await pMap(sampleOf(all), open, { concurrency: 16 })).flat();
  const chunks = files.flatMap((opened) => opened.chunks.map((chunk) => Object.assign(chunk, { opened })));
  const schemas = distinct(files.map(({ footer }) => footer.schema));
  const paths = declaredFields && new Map(schemas.flatMap((schema) => [...declaredPaths(declaredFields, schema)]));
  const nameOf = ({ leaf }: Chunk): string =>
    (paths ? (paths.get(leaf) ?? [...leaf.path.slice(0, -1), `${leaf.name} (dropped)`]) : leaf.path).join('.');
  const columns = [...groupBy(chunks, nameOf)].map(([name, own]) => ({
    name,
    isFlat: own.every(({ leaf }) => leaf.path.length === 1 && leaf.repetitionLevel === 0),
    bytes: sumBy(own, (chunk) => chunk.compressedBytes),
    chunks: own,
  }));
  const basis =
    files.length < all.length
      ? `From the footers of ${formatCount(files.length)} of ${formatCount(all.length)} files.`
      : undefined;
  return { files, columns, bytes: sumBy(columns, (column) => column.bytes), basis };
}
