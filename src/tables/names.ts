// What a file's name says about it.
import path from '../storage/paths';

const EXTENSION = /\.(parquet|parq|pq)(\.(encrypted|gz|gzip|snappy|zst|zstd|br|lz4))?$/i;
const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32}/gi;
const MONTH =
  /(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)(?![a-z])/gi;
const GENERATED_STEMS = [
  // Spark, Dask and pyarrow
  /^part[-_.]([a-z]-)?\d/i,
  // Lakescope
  /^part-[0-9a-f]{12}-\d/,
  // Hive, DuckDB and scripts
  /^(part|data|chunk|batch|file)?[-_.\d]*(_copy_\d+)?(\.(snappy|zstd|gz))?$/i,
  // Trino and Athena
  /^\d{8}_\d{6}_\d{5}_/,
  // Impala
  /^[0-9a-f]{12,}-[0-9a-f]{12,}_/,
];

export function hasParquetExtension(name: string): boolean {
  return EXTENSION.test(name);
}

/** Engines skip these, which is how markers, checksums and half-done work stay out of a table. */
export function isHidden(name: string, isFolder: boolean): boolean {
  if (name.startsWith('.') || name === 'node_modules') return true;
  return name.startsWith('_') && !(isFolder && name.includes('='));
}

/** A name that an engine made up, such as `part-00000-….parquet`. It says nothing, so the folder names the data. */
export function isGeneratedName(name: string): boolean {
  const stem = name.replace(EXTENSION, '');
  return GENERATED_STEMS.some((pattern) => pattern.test(stem)) || /^[\d_.-]*\*/.test(stem.replace(UUID, '*'));
}

/** Hadoop's `.NAME.crc`. */
export function isChecksumFile(file: string): boolean {
  return /^\..*\.crc$/s.test(path.basename(file));
}

/** Spark takes a bucketed table's bucket ids from the names of its files. */
export function sparkBucketOf(name: string): string | undefined {
  return /^part-.*_(\d{5})\./.exec(name)?.[1];
}

/** Hive, Trino and Athena write Parquet files without an extension. Only their content can tell. */
export function mayBeBareDataFile(name: string, inPartition: boolean): boolean {
  return !name.includes('.') && (inPartition || isGeneratedName(name));
}

/** The name with everything that counts up replaced by `*`: `trips_2024-01.parquet` gives `trips_*.parquet`. */
export function seriesPattern(name: string): string {
  const extension = EXTENSION.exec(name)?.[0] ?? '';
  const stem = name.slice(0, name.length - extension.length);
  if (/^part[-_.]\d/i.test(stem)) return `${stem.slice(0, 5)}*${extension}`;
  return (
    stem
      .replace(UUID, '*')
      .replace(MONTH, '*')
      .replace(/\d+|^[a-z]$/gi, '*')
      .replace(/\*([-_.T: ]?\*)+/g, '*') + extension
  );
}

/** The folder that holds a series, from a path such as `trips/trips_*.parquet`; undefined if the path names none. */
export function seriesFolder(location: string): string | undefined {
  const folder = path.dirname(location);
  if (path.basename(folder) === '**') return path.dirname(folder);
  return path.basename(location).includes('*') ? folder : undefined;
}

export const hasOrcExtension = (name: string): boolean => /\.orc$/i.test(name);
