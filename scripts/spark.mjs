// `npm run spark [-- PORT]`: a cluster to try, until Ctrl+C.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { main } from './lib/project.mjs';
import { installSpark, startSpark } from './lib/spark.mjs';

await main(async () => {
  await installSpark();
  const work = fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-spark-'));
  const port = process.argv[2] === undefined ? undefined : Number(process.argv[2]);
  const { address, logFile, stop } = await startSpark(work, { port });
  console.log(`Spark is at ${address}, with two executors. Its log is ${logFile}.`);
  console.log(`Pass --engine ${address}, or put that in the setting lakescope.engine. Ctrl+C stops it.`);
  await new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  await stop();
  fs.rmSync(work, { recursive: true, force: true });
});
