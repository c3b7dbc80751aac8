import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { installKafka, startKafka } from '../../scripts/lib/kafka.mjs';
import { cache, installOnce, readJson, root } from '../../scripts/lib/project.mjs';
import { sqlText } from './data.mjs';
import { cacheFolder, measure, once, remove, report } from './harness.mjs';

const STREAMED = 3_000_000;
const home = path.join(cache, 'bench-payments');
const lake = path.join(home, 'lake');
const inputs = { transactions: 'transactions', statements: 'aggregator_statements' };
const generated = (side) => sqlText(path.join(lake, 'sources', inputs[side], '*.parquet'));
export const run = (folder, pipeline, settings = {}) => ({
  method: 'run',
  params: {
    path: folder,
    pipeline,
    untilCaughtUp: true,
    settings: Object.entries(settings).map(([keys, value]) => [['payments', ...keys.split('.')], value]),
  },
});

/** The large preset, and the same rows split into the earlier 99% and the latest 1%. */
function preparePayments() {
  const recipe = ['plan', 'queries']
    .map((name) => fs.readFileSync(path.join(root, 'src', 'payments', 'generator', `${name}.ts`)))
    .join();
  return installOnce(home, recipe, () => {
    console.error('Generating 10 million transactions (once)…');
    const { result } = once(
      run(lake, 'generate', { asOf: '2025-06-30', 'generate.preset': 'large', 'generate.to': 'table' }),
    );
    fs.writeFileSync(path.join(home, 'planted.json'), JSON.stringify(result.generate.planted));
    for (const [side, order] of [
      ['transactions', 'epoch_us(event_time)'],
      ['statements', 'epoch(posting_date) * 1000 + hash(statement_id) % 1000'],
    ]) {
      fs.mkdirSync(path.join(home, side));
      const cut = `(SELECT quantile_disc(${order}, 0.99) FROM ${generated(side)})`;
      const write = (test, file) =>
        once({ sql: `COPY (FROM ${generated(side)} WHERE ${order} ${test} ${cut}) TO ${sqlText(file)}` });
      write('<=', path.join(home, side, 'part-0.parquet'));
      write('>', path.join(home, `new-${side}.parquet`));
    }
  });
}

function expectPlanted({ outcomes, orphans, rejected }) {
  assert.deepEqual({ outcomes, orphans, rejected }, readJson(path.join(home, 'planted.json')));
}

async function fillTopic(brokers, topic) {
  const file = path.join(cacheFolder, 'messages.jsonl');
  const time = "strftime(event_time AT TIME ZONE 'UTC', '%Y-%m-%dT%H:%M:%S.%gZ')";
  once({
    sql: `COPY (SELECT * REPLACE (${time} AS event_time) FROM ${generated('transactions')} LIMIT ${STREAMED}) TO ${sqlText(file)} (FORMAT json)`,
  });
  const kafka = new Kafka({ brokers, logLevel: logLevel.NOTHING });
  const [admin, producer] = [kafka.admin(), kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner })];
  await Promise.all([admin.connect(), producer.connect()]);
  await admin.createTopics({ waitForLeaders: false, topics: [{ topic, numPartitions: 6 }] });
  let messages = [];
  for await (const value of (await fs.promises.open(file)).readLines()) {
    if (messages.push({ value }) < 5000) continue;
    await producer.send({ topic, messages });
    messages = [];
  }
  await Promise.all([admin.disconnect(), producer.disconnect()]);
}

/** Lakes of 1 and 10 million transactions. */
export async function paymentLakes() {
  await preparePayments();
  const small = path.join(cache, 'bench-payments-small');
  const settings = {
    asOf: '2025-06-30',
    'generate.preset': 'large',
    'generate.transactions': 1_000_000,
    'generate.to': 'table',
  };
  await installOnce(small, fs.readFileSync(path.join(home, '.installed')), () =>
    once(run(path.join(small, 'lake'), 'generate', settings)),
  );
  return [path.join(small, 'lake'), lake];
}

export const PAYMENTS = {
  async reconcile() {
    await preparePayments();
    const out = path.join(cacheFolder, 'out');
    const joined = `SELECT t.*, s.* EXCLUDE (transaction_id) RENAME (currency AS line_currency) FROM ${generated('transactions')} t LEFT JOIN ${generated('statements')} s USING (transaction_id)`;
    const copy = (query, options) => ({
      before: () => remove(out),
      sql: `SET memory_limit = '2GiB'; COPY (${query}) TO ${sqlText(out)} (FORMAT parquet${options})`,
    });
    const [ours, bare, partitioned] = measure(
      3,
      { ...run(lake, 'reconcile', { out }), before: () => remove(out) },
      copy(joined, ''),
      copy(`SELECT *, make_timestamp(epoch_us(event_time))::DATE AS day FROM (${joined})`, ', PARTITION_BY day'),
    );
    expectPlanted(ours.result.reconcile);
    report(
      'Reconciling 10 million transactions and 8 million lines, against a bare left join and COPY',
      ours.ms,
      bare.ms,
      'ms',
      2,
    );
    report('The same, against that COPY partitioned by day', ours.ms, partitioned.ms, 'ms');
    report("Its peak memory, against the bare join's; both have a 2 GB limit", ours.peakMb, bare.peakMb, 'MB');
  },

  async incremental() {
    await preparePayments();
    const out = path.join(cacheFolder, 'out');
    const reconcile = run(lake, 'reconcile', {
      out,
      'transactions.path': path.join(home, 'transactions'),
      'statements.path': path.join(home, 'statements'),
    });
    const eachSide = (action) =>
      Object.keys(inputs).forEach((side) =>
        action(path.join(home, `new-${side}.parquet`), path.join(home, side, 'part-1.parquet')),
      );
    const [full, added] = measure(
      3,
      { ...reconcile, before: () => (remove(out), eachSide((_, arrived) => remove(arrived))) },
      { ...reconcile, before: () => eachSide((file, arrived) => fs.copyFileSync(file, arrived)) },
    );
    assert.equal(added.result.reconcile.mode, 'incremental');
    expectPlanted(added.result.reconcile);
    report('Reconciling the latest 1% of both inputs, against a full run', added.ms, full.ms, 'ms', 0.25);
  },

  async stream() {
    await preparePayments();
    await installKafka();
    const [folder, streamed] = ['kafka', 'streamed'].map((name) => path.join(cacheFolder, name));
    fs.mkdirSync(folder);
    const broker = await startKafka(folder);
    try {
      const source = { brokers: [broker.plain], topic: 'transactions_topic' };
      await fillTopic(source.brokers, source.topic);
      const [ours, peer] = measure(
        3,
        {
          ...run(streamed, 'stream', { 'stream.kafka': source }),
          before: () => (remove(streamed), fs.mkdirSync(streamed)),
        },
        { discard: { ...source, messages: STREAMED } },
      );
      assert.deepEqual([ours.result.stream.rows, peer.result], [STREAMED, STREAMED]);
      const rate = ({ ms }) => (1000 * STREAMED) / ms;
      report(
        'Streaming 3 million messages, against a kafkajs consumer that discards them',
        rate(ours),
        rate(peer),
        'a second',
        0.6,
        true,
      );
    } finally {
      await broker.stop();
    }
  },
};
