// `npm run bench [NAME…]`: every figure is a ratio to a peer measured in the same run. docs/benchmarks.md explains each.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { installDependencies, main } from '../../scripts/lib/project.mjs';
import { cacheFolder, measurer } from './harness.mjs';

await main(async () => {
  installDependencies();
  const benchmarks = {
    ...(await import('./inspecting.mjs')).INSPECTING,
    ...(await import('./payments.mjs')).PAYMENTS,
    ...(await import('./optimizing.mjs')).OPTIMIZING,
    ...(await import('./delta.mjs')).DELTA,
    ...(await import('./importing.mjs')).IMPORTING,
    ...(await import('./scaling.mjs')).SCALING,
    ...(await import('./spark.mjs')).SPARK,
  };
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
  const unknown = names.find((name) => !Object.hasOwn(benchmarks, name));
  if (unknown) throw new Error(`There is no benchmark ${unknown}. Choose from ${Object.keys(benchmarks).join(', ')}.`);
  const { buildInChunks } = await import('../../scripts/lib/bundle.mjs');
  await buildInChunks(['test/bench/measure.ts'], path.dirname(measurer));
  console.log(`${os.availableParallelism()} cores of ${os.cpus()[0].model}, Node ${process.version}\n`);
  for (const name of names) await benchmarks[name]();
});
fs.rmSync(cacheFolder, { recursive: true, force: true });
