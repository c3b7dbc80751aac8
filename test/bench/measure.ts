// Does one piece of work in a new process, with Lakescope or with DuckDB, and prints what it cost.
import fs from 'node:fs';
import { createRequire } from 'node:module';

const work = JSON.parse(process.argv[2]);

/** Linux only; elsewhere NaN. */
const bytesRead = () =>
  fs.existsSync('/proc/self/io') ? Number(/rchar: (\d+)/.exec(fs.readFileSync('/proc/self/io', 'utf8'))[1]) : NaN;

/** kafkajs as published, doing nothing with its messages. */
async function discard({ brokers, topic, messages }) {
  const { Kafka, logLevel } = createRequire(process.argv[1])('kafkajs');
  const kafka = new Kafka({ brokers, logLevel: logLevel.NOTHING });
  const consumer = kafka.consumer({ groupId: `discard-${process.pid}`, maxWaitTimeInMs: 200 });
  await consumer.connect();
  await consumer.subscribe({ topic, fromBeginning: true });
  let seen = 0;
  await new Promise((resolve) =>
    consumer.run({
      autoCommit: false,
      eachBatch: async ({ batch }) => void ((seen += batch.messages.length) >= messages && resolve()),
    }),
  );
  return seen;
}

function listAndStat(folder: string): number {
  return fs.readdirSync(folder, { withFileTypes: true }).reduce((files, entry) => {
    const child = `${folder}/${entry.name}`;
    return files + (entry.isDirectory() ? listAndStat(child) : Number(fs.statSync(child).isFile()));
  }, 0);
}

/** Each loads only its own code, so that a peer pays for none of Lakescope's. */
async function prepare() {
  if (work.discard) return () => discard(work.discard);
  if (work.stat) return () => listAndStat(work.stat);
  if (work.sql) {
    const connection = await (
      await createRequire(process.argv[1])('@duckdb/node-api').DuckDBInstance.create()
    ).connect();
    return async () => (await connection.runAndReadAll(work.sql)).getRowsJson();
  }
  (await import('../../src/storage/heap')).growHeapQuickly();
  const task = new (await import('../../src/common/task')).Task();
  if (work.deltaLog) {
    const { readDeltaSnapshot } = await import('../../src/tables/delta/snapshot');
    return async () => (await readDeltaSnapshot(work.deltaLog, task)).files.length;
  }
  const [{ callMethod }, { Services }] = await Promise.all([
    import('../../src/api/methods'),
    import('../../src/api/services'),
  ]);
  const services = Object.assign(new Services(work.cacheFolder), { spark: work.spark });
  // Where bytes are counted, the method's code must be loaded already.
  if (work.warmUp) await callMethod(work.method, { ...work.params, ...work.warmUp }, { services, task });
  return () => callMethod(work.method, work.params, { services, task });
}

void prepare().then(async (run) => {
  const [bytesBefore, startedAt] = [bytesRead(), performance.now()];
  const result = await run();
  const cost = {
    callMs: performance.now() - startedAt,
    bytes: bytesRead() - bytesBefore,
    peakMb: process.resourceUsage().maxRSS / 1024,
  };
  process.stdout.write(JSON.stringify({ ...cost, result }), () => process.exit());
});
