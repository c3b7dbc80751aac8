// Reading all that a topic can hold.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { runWithKafka } from '../../scripts/lib/kafka.mjs';
import { lakescopeJson } from '../support/api';
import { hasKafka, useKafka, type Topic } from '../support/kafka';
import { range } from '../support/parquet';
import * as stream from '../support/stream';
import { folderWith } from '../support/temp';

const { catchUp, deadLetters, expectOnce, idRange, indexRows, message, startStream, streamLake, waitForIds } = stream;

describe.skipIf(!hasKafka)('a topic', () => {
  const kafka = useKafka();

  /** The record batches on the broker's disk, by their headers. */
  function storedBatches(topic: Topic) {
    const folder = kafka.logFolder(topic);
    const batches = [];
    for (const name of fs.readdirSync(folder).filter((each) => each.endsWith('.log'))) {
      const log = fs.readFileSync(path.join(folder, name));
      for (let at = 0; at < log.length; at += 12 + log.readInt32BE(at + 8))
        batches.push({ codec: log.readInt16BE(at + 21) & 7, records: log.readInt32BE(at + 57) });
    }
    return batches;
  }

  test('of many partitions arrives once, with partition and offset, and a rerun reads only what is new', async () => {
    const topic = await kafka.topic(24);
    const lake = topic.lake();
    expect(await catchUp(lake)).toMatchObject({ messages: 0 });
    for (let start = 0; start < 24_000; start += 2400) await topic.send(idRange(2400, start));
    expect(await catchUp(lake)).toMatchObject({ messages: 24_000, rows: 24_000 });
    await topic.send(idRange(5, 24_000));
    expect(await catchUp(lake)).toMatchObject({ messages: 5 });
    const rows = await indexRows(lake, 'transaction_id', 'source', 'source_offset');
    expect(rows.map((row) => `${row.transaction_id} ${row.source} ${row.source_offset}`).sort()).toEqual(
      range(24_005)
        .map((id) => `T${id} ${topic.name}/${id % 24} ${Math.floor(id / 24)}`)
        .sort(),
    );
  });

  test("in each codec of Kafka's own producer arrives unchanged", async () => {
    const codecs = ['gzip', 'snappy', 'lz4', 'zstd'];
    const noise = (id: string, outputLength: number) =>
      createHash('shake128', { outputLength }).update(id).digest('base64');
    // Also stretches that no codec can shrink, and ones that shrink to nearly nothing.
    const user = (id: string, index: number) =>
      index === 100 ? noise(id, 150_000) : index === 200 ? 'u'.repeat(200_000) : noise(id, 12);
    const sent = idRange(6000).map((id, index) => [id, user(id, index)]);
    const folder = folderWith({ lines: sent.map(([id, user_id]) => message(id, { user_id })).join('\n') });
    const topics = [];
    for (const name of codecs) topics.push(await kafka.topic(1, { name }));
    runWithKafka('test/kafka/Produce.java', [kafka.broker.plain, path.join(folder, 'lines'), ...codecs]);

    for (const [index, topic] of topics.entries()) {
      expect(new Set(storedBatches(topic).map(({ codec }) => codec))).toEqual(new Set([index + 1]));
      const lake = topic.lake();
      expect(await catchUp(lake), topic.name).toMatchObject({ rows: sent.length, rejected: 0 });
      const rows = await indexRows(lake, 'transaction_id', 'user_id');
      expect(new Map(rows.map((row) => [row.transaction_id, row.user_id])), topic.name).toEqual(new Map(sent));
    }
  });

  test('with unreadable messages and tombstones gives dead letters with partition and offset', async () => {
    const topic = await kafka.topic(2);
    const pretty = JSON.stringify(JSON.parse(message('B')), null, 2);
    await topic.sendRaw([
      ...[message('A'), '{"cut', null, pretty].map((value) => ({ partition: 0, key: 'k', value })),
      ...[Buffer.from([0, 0xfe]), '', message('C', { amount: null })].map((value) => ({ partition: 1, value })),
    ]);
    const lake = topic.lake();
    expect(await catchUp(lake)).toMatchObject({ messages: 7, rows: 2, rejected: 5 });
    expect(await deadLetters(lake)).toEqual([
      [`${topic.name}/0`, 1, 'not JSON', '{"cut'],
      [`${topic.name}/0`, 2, 'empty message', ''],
      [`${topic.name}/1`, 0, 'not UTF-8', '0x00fe'],
      [`${topic.name}/1`, 1, 'empty message', ''],
      [`${topic.name}/1`, 2, 'missing amount', message('C', { amount: null })],
    ]);
    await expectOnce(lake, ['A', 'B']);
  });

  test('with transactions gives only committed messages, and catches up past markers and short of an open one', async () => {
    const topic = await kafka.topic();
    const lake = topic.lake();
    let end = 0;
    const finish = async (transaction, how: 'commit' | 'abort', offsets: number) => {
      await transaction[how]();
      await expect.poll(() => topic.ends()).toEqual([(end += offsets)]);
    };
    for (const [id, how] of [
      ['A', 'commit'],
      ['aborted', 'abort'],
    ] as const) {
      const transaction = await kafka.transaction();
      await topic.send([id], transaction);
      await finish(transaction, how, 2);
      await catchUp(lake);
    }
    const open = await kafka.transaction();
    await topic.send(['B'], open);
    await topic.send(['C']);
    await catchUp(lake);
    await expectOnce(lake, ['A']);
    await finish(open, 'commit', 3);
    await catchUp(lake);
    await expectOnce(lake, ['A', 'B', 'C']);
  });

  test('with aborted transactions that overlap gives none of their messages', async () => {
    const topic = await kafka.topic();
    const [outer, inner, kept] = [await kafka.transaction(), await kafka.transaction(), await kafka.transaction()];
    await topic.send(['outer'], outer);
    await topic.send(['A'], kept);
    await topic.send(['inner'], inner);
    // The integer 0 as a key has the bytes of an abort marker.
    await topic.sendRaw([{ key: Buffer.alloc(4), value: message('zero') }], outer);
    await topic.send(['outer again'], outer);
    await inner.abort();
    await kept.commit();
    await outer.abort();
    await expect.poll(() => topic.ends()).toEqual([8]);
    const lake = topic.lake();
    await catchUp(lake);
    await expectOnce(lake, ['A']);
  });

  test('that was compacted is read past its gaps and emptied batches', async () => {
    // A segment for each batch, and too small an index for the cleaner to merge them: a fetch ends where a segment does.
    const config = {
      'cleanup.policy': 'compact',
      'segment.ms': 1,
      'segment.index.bytes': 14,
      'min.cleanable.dirty.ratio': 0,
    };
    const topic = await kafka.topic(1, { config });
    let timestamp = Date.now() - 60_000;
    const send = (keys: string[], version: number, sender?) =>
      topic.sendRaw(
        keys.map((key) => ({ key, value: message(`${key}${version}`), timestamp: `${(timestamp += 10)}` })),
        sender,
      );
    await send(['a', 'b', 'c'], 1);
    await send(['a', 'c'], 2);
    // The cleaner keeps the header of a producer's last batch, although no record is left in it.
    await send(['d'], 1, await kafka.otherProducer());
    await send(['d'], 2);
    const records = async () => storedBatches(topic).map((batch) => batch.records);
    await send(['e'], 1);
    await expect.poll(records).toEqual([1, 2, 0, 1, 1]);
    const lake = topic.lake();
    await catchUp(lake);
    await expectOnce(lake, ['b1', 'a2', 'c2', 'd2', 'e1']);
  });

  test('is read from its latest offsets the first time, and from the stored ones after that', async () => {
    const topic = await kafka.topic(3);
    await topic.send(['old', 'older']);
    const lake = topic.lake({ start: 'latest' });
    expect(await catchUp(lake)).toMatchObject({ messages: 0 });
    await topic.send(idRange(3));
    await catchUp(lake);
    await expectOnce(lake, idRange(3));
  });

  test('keeps its offsets while the lake reads another', async () => {
    const [first, second] = [await kafka.topic(), await kafka.topic()];
    const lake = first.lake();
    for (const [index, topic] of [first, second, first].entries()) {
      await topic.send([`T${index}`]);
      await catchUp(topic.lake({}, lake));
    }
    await expectOnce(lake, idRange(3));
  });

  test('shows its lag while it is read, and a partition that is added is read too', async () => {
    const topic = await kafka.topic(2);
    await topic.send(idRange(1234));
    expect((await topic.open()).lagText()).toBe('lag 1,234');
    const lake = topic.lake();
    const running = startStream(lake);
    await expect.poll(() => running.reports.at(-1)).toBe('1,234 messages, lag 0');

    await kafka.admin.createPartitions({ topicPartitions: [{ topic: topic.name, count: 3 }] });
    await expect
      .poll(async () => (await kafka.admin.fetchTopicMetadata({ topics: [topic.name] })).topics[0].partitions)
      .toHaveLength(3);
    await topic.sendRaw([{ partition: 2, value: message('T1234') }], await kafka.otherProducer());
    await waitForIds(lake, idRange(1235));
    expect(await running.stop()).toMatchObject({ messages: 1235 });
  });

  test('is created and filled by the generator, with the events of a transaction in one partition', async () => {
    const lake = streamLake({ kafka: { brokers: [kafka.broker.plain] } });
    const { events, transactions } = await lakescopeJson(
      'generate',
      lake,
      '--preset',
      'demo',
      '--transactions',
      '3000',
    );
    expect(events).toBeGreaterThan(transactions);
    expect(fs.existsSync(path.join(lake, 'landing'))).toBe(false);
    expect(await catchUp(lake)).toMatchObject({ rows: events, rejected: 0 });
    const rows = await indexRows(lake, 'transaction_id', 'source');
    expect(new Set(rows.map((row) => row.source))).toEqual(new Set(range(3).map((at) => `transactions_topic/${at}`)));
    expect(new Set(rows.map((row) => `${row.transaction_id} ${row.source}`)).size).toBe(transactions);
  });
});
