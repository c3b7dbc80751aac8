import { formatBytes } from '../../common/format';
import { withParquetFile } from '../../parquet/file';
import { isDataPage, PageSource } from '../../parquet/pages/header';
import { listed, optimizeFix, size, tableRule } from '../rule';
import { evenlySpaced } from '../sampling';

const SAMPLE = { columns: 3, chunks: 3, pages: 32 };
/** Fewer pages than this are small only because their chunk is. */
const MIN_PAGES = 8;

/** Each page has a header and is compressed by itself; and a reader must hold a whole one to get one value. */
export default tableRule({
  id: 'page-size',
  severity: 'info',
  readsData: true,
  thresholds: {
    min: size('4KB', 'Pages that average under this are tiny.'),
    max: size('64MB', 'And over this, huge.'),
  },
  async check({ footers }, { min, max }) {
    const odd: { name: string; bytes: number }[] = [];
    for (const { name, chunks } of footers.columns.toSorted((a, b) => b.bytes - a.bytes).slice(0, SAMPLE.columns)) {
      for (const chunk of evenlySpaced(chunks, SAMPLE.chunks)) {
        const sizes: number[] = [];
        await withParquetFile(chunk.opened.file.path, async (file) => {
          for await (const header of new PageSource(file, chunk).headers())
            if (isDataPage(header) && sizes.push(header.uncompressedBytes) === SAMPLE.pages) break;
        });
        const bytes = sizes.reduce((sum, each) => sum + each, 0) / sizes.length;
        if (bytes <= max && (bytes >= min || sizes.length < MIN_PAGES)) continue;
        odd.push({ name, bytes });
        break;
      }
    }
    // Small pages in one narrow column come of a limit on their rows, which is as it should be.
    const isTiny =
      odd.length === Math.min(SAMPLE.columns, footers.columns.length) && odd.every(({ bytes }) => bytes < min);
    if (odd.length === 0 || (!isTiny && odd.every(({ bytes }) => bytes <= max))) return undefined;
    return {
      message: isTiny
        ? `The pages of the largest columns average under ${formatBytes(min)}.`
        : `Some pages are over ${formatBytes(max)}. Have their writer make them about 1 MB.`,
      evidence: listed(odd.map(({ name, bytes }) => `${name}: ${formatBytes(bytes)} a page`)),
      gain: isTiny ? 'Better compression, and fewer page headers.' : 'Less memory for each reader.',
      fix: isTiny ? optimizeFix('Re-encode', { reencode: true }) : undefined,
      basis: 'From a sample of the pages of the largest columns.',
    };
  },
});
