// Each job against itself at a tenth of the size.
import fs from 'node:fs';
import path from 'node:path';
import { data, prepareData, sqlText } from './data.mjs';
import { cacheFolder, compare, measure, once, remove } from './harness.mjs';
import { csvOf } from './importing.mjs';
import { events } from './optimizing.mjs';
import { paymentLakes, run } from './payments.mjs';

const [out, tenth] = ['out', 'tenth'].map((name) => path.join(cacheFolder, name));

function tenfold(title, [small, large]) {
  compare(`${title}, against a tenth of that`, ...measure(1, large, small), 12);
}

const rewriting = (source, options) => ({
  before: () => (remove(out), fs.cpSync(source, out, { recursive: true })),
  method: 'optimize',
  params: { path: out, ...options },
});

export const SCALING = {
  async tenfold() {
    await prepareData();
    for (const name of fs.readdirSync(data.tenThousand).slice(0, 10))
      fs.cpSync(path.join(data.tenThousand, name), path.join(tenth, name), { recursive: true });
    const many = [data.tenThousand, data.hundredThousand];
    tenfold(
      'Scanning 100,000 files',
      many.map((lake) => ({ method: 'scan', params: { path: lake, noCache: true } })),
    );
    tenfold(
      'Advising on 10,000 files',
      [tenth, data.tenThousand].map((lake) => ({ method: 'advise', params: { path: lake, noCache: true } })),
    );
    tenfold(
      'Compacting 10,000 files',
      [tenth, data.tenThousand].map((table) => rewriting(table)),
    );
    const unsorted = [500_000, 5_000_000].map((rows) => {
      const table = path.join(cacheFolder, `unsorted-${rows}`);
      once({ sql: `COPY (${events(rows)}) TO ${sqlText(table)} (FORMAT parquet, FILE_SIZE_BYTES '128MB')` });
      return table;
    });
    tenfold(
      'Sorting 5 million rows',
      unsorted.map((table) => rewriting(table, { sortBy: ['reference'] })),
    );
    const imports = [await csvOf(0.1), await csvOf(1)].map((file) => ({
      before: () => remove(out),
      method: 'importFiles',
      params: { path: file, destination: path.join(out, 'orders') },
    }));
    tenfold('Importing 1 GB', imports);
    tenfold(
      'Reconciling 10 million transactions',
      (await paymentLakes()).map((lake) => ({ ...run(lake, 'reconcile', { out }), before: () => remove(out) })),
    );
  },
};
