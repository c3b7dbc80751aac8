// Does one piece of work in a new process, with Lakescope or with DuckDB, and prints what it cost.
import fs from 'node:fs';
import { callMethod } from '../../src/api/methods';
import { Services } from '../../src/api/services';
import { Task } from '../../src/common/task';
import { READERS } from '../../src/tables/managed-tables';

const work = JSON.parse(process.argv[2]);

/** Linux only; elsewhere NaN. */
const bytesRead = () =>
  fs.existsSync('/proc/self/io') ? Number(/rchar: (\d+)/.exec(fs.readFileSync('/proc/self/io', 'utf8'))[1]) : NaN;

/** kafkajs as published, doing nothing with its messages. */
async function discard({ brokers, topic, messages }) {
  const { Kafka, logLevel } = await import('kafkajs');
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

async function prepare() {
  if (work.discard) return () => discard(work.discard);
  if (work.deltaLog)
    return async () => (await (await READERS.delta()).snapshot(work.deltaLog, new Task())).files.length;
  if (work.sql) {
    const connection = await (await (await import('@duckdb/node-api')).DuckDBInstance.create()).connect();
    return async () => (await connection.runAndReadAll(work.sql)).getRowsJson();
  }
  const services = new Services(work.cacheFolder);
  return () => callMethod(work.method, work.params, { services, task: new Task() });
}

void prepare().then(async (run) => {
  const [bytesBefore, startedAt] = [bytesRead(), performance.now()];
  const result = await run();
  const cost = {
    ms: performance.now() - startedAt,
    sinceStartMs: performance.now(),
    bytes: bytesRead() - bytesBefore,
    peakMb: process.resourceUsage().maxRSS / 1024,
  };
  process.stdout.write(JSON.stringify({ ...cost, result }), () => process.exit());
});
