import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { installSpark, startSpark } from '../../scripts/lib/spark.mjs';
import { cacheFolder, once, remove, report } from './harness.mjs';
import { paymentLakes, run } from './payments.mjs';

export const SPARK = {
  /** One run each, as Spark's take minutes. Its start and a run that warms its JVMs are not counted. */
  async spark() {
    const [small, large] = await paymentLakes();
    await installSpark();
    const [work, out] = ['spark', 'out'].map((name) => path.join(cacheFolder, name));
    fs.mkdirSync(work);
    const { address, stop } = await startSpark(work, { memoryMb: 4096 });
    const reconcile = (lake, spark) => once({ ...run(lake, 'reconcile', { out }), spark, before: () => remove(out) });
    try {
      reconcile(small, { url: address });
      for (const lake of [small, large]) {
        const [ours, theirs] = [reconcile(lake), reconcile(lake, { url: address })];
        assert.deepEqual(theirs.result.reconcile, ours.result.reconcile);
        const count = ours.result.reconcile.transactions.toLocaleString('en');
        report(
          `Reconciling ${count} transactions on DuckDB, against the same stage on Spark`,
          ours.ms,
          theirs.ms,
          'ms',
          lake === large ? 0.33 : undefined,
        );
        console.log(`  peak memory ${ours.peakMb.toFixed(0)} MB, and ${theirs.peakMb.toFixed(0)} MB as Spark's client`);
      }
    } finally {
      await stop();
    }
  },
};
