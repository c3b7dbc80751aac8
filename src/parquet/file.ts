import { LRUCache } from 'lru-cache';
import { MB } from '../common/format';
import { withFile, type ByteSource } from '../storage/files';
import { MAX_FOOTER_BYTES, readFooter, type Footer } from './footer';

export interface ParquetFile {
  source: ByteSource;
  footer: Footer;
  /** Names this content of this path, for caches. */
  identity: string;
}

const footers = new LRUCache<string, Footer>({
  max: 1000,
  maxSize: MAX_FOOTER_BYTES + 28 * MB,
  sizeCalculation: (footer) => footer.length,
});

/** Opens a Parquet file for the length of `use`. Its footer is read again only when the file has changed. */
export function withParquetFile<T>(
  path: string,
  use: (file: ParquetFile) => T | Promise<T>,
  withSource = withFile,
): Promise<T> {
  return withSource(path, async (source) => {
    const identity = `${source.version}:${path}`;
    let footer = footers.get(identity);
    if (!footer) footers.set(identity, (footer = await readFooter(source)));
    return use({ source, footer, identity });
  });
}
