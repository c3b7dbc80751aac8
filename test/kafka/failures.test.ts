// Connections that are refused, offsets that are lost, and processes that die.
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/lib/ports.mjs';
import { Spool } from '../../src/pipelines/stream/spool';
import { lakescope } from '../support/api';
import { hasKafka, useKafka, type Topic } from '../support/kafka';
import * as stream from '../support/stream';

const { catchUp, deadLetters, expectOnce, idRange, killRepeatedly, startCli, startStream, streamLake, waitForIds } =
  stream;

const failure = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) });

describe('without a broker', () => {
  test.each(['stream', 'generate'])('%s names the address that refused', async (command) => {
    const address = `127.0.0.1:${await freePort()}`;
    const lake = streamLake({ kafka: { brokers: [address] } });
    const { status, stderr } = await startCli([command, lake, '--json']).ended;
    expect(status).toBe(1);
    expect(stderr).toMatch(new RegExp(`^lakescope: Cannot reach Kafka at ${address} .*broker is running.*\n$`));
    expect(fs.existsSync(stream.tableOf(lake))).toBe(false);
  });

  test('a server that says nothing is given up on', async () => {
    const sockets: net.Socket[] = [];
    const server = net.createServer((socket) => sockets.push(socket)).listen(0, '127.0.0.1');
    onTestFinished(() => {
      server.close();
      for (const socket of sockets) socket.destroy();
    });
    await once(server, 'listening');
    const lake = streamLake({ kafka: { brokers: [`127.0.0.1:${(server.address() as net.AddressInfo).port}`] } });
    await expect(catchUp(lake)).rejects.toMatchObject(failure('network', /Cannot reach Kafka.*no answer/));
  });
});

describe.skipIf(!hasKafka)('with a broker', () => {
  const kafka = useKafka();

  describe('TLS and SASL', () => {
    let topic: Topic;
    beforeAll(async () => {
      topic = await kafka.topic(2);
      await topic.send(idRange(10));
    });
    const secureLake = (changes = {}, mechanism = 'plain') => {
      const { secure, certificate, username } = kafka.broker;
      return topic.lake({
        kafka: { brokers: [secure], tls: { caFile: certificate }, sasl: { mechanism, username }, ...changes },
      });
    };
    const withPassword = (lake: string) => catchUp(lake, { secrets: { kafkaPassword: kafka.broker.password } });

    test.each(['plain', 'scram-sha-512'])(
      '%s takes the right password only, and writes neither down',
      async (mechanism) => {
        const lake = secureLake({}, mechanism);
        const passwords = ['not-the-password', kafka.broker.password];
        const runs = [];
        for (const password of passwords)
          runs.push(
            await startCli(['stream', lake, '--until-caught-up'], { LAKESCOPE_KAFKA_PASSWORD: password }).ended,
          );
        expect(runs).toMatchObject([
          { status: 1, stderr: expect.stringMatching(/Kafka at .* did not accept reader.*password/) },
          { status: 0 },
        ]);
        await expectOnce(lake, idRange(10));

        const files = (fs.readdirSync(lake, { recursive: true }) as string[])
          .map((name) => path.join(lake, name))
          .filter((file) => fs.statSync(file).isFile());
        const written = [JSON.stringify(runs), ...files.map((file) => fs.readFileSync(file, 'latin1'))].join();
        expect(written).toContain('did not accept');
        for (const password of passwords) expect(written).not.toContain(password);
      },
    );

    test("takes the editor's password, and asks for one where there is none", async () => {
      await expect(catchUp(secureLake())).rejects.toMatchObject(failure('credentials', /LAKESCOPE_KAFKA_PASSWORD/));
      expect(await withPassword(secureLake())).toMatchObject({ rows: 10 });
    });

    test.each([
      ['an unknown authority', () => secureLake({ tls: true }), /certificate .* not trusted.*caFile/],
      ['a missing authority file', () => secureLake({ tls: { caFile: 'ca.pem' } }), /ca\.pem: No such file/],
      ['a file that is no PEM', () => secureLake({ tls: { certFile: 'lakescope.yaml' } }), /stream\.kafka\.tls.*PEM/],
      ['a key in the lake', () => secureLake({ tls: { keyFile: 'key.pem' } }), /private key inside the lake/],
      ['no TLS where it is needed', () => secureLake({ tls: false }), /whether it needs TLS/],
      ['no SASL where it is needed', () => secureLake({ sasl: undefined }), /whether it needs SASL/],
      ['TLS where there is none', () => secureLake({ brokers: [kafka.broker.plain] }), /whether it uses TLS/],
      [
        'SASL where there is none',
        () => secureLake({ brokers: [kafka.broker.plain], tls: false }),
        /stream\.kafka\.sasl/,
      ],
      ['a mechanism that is off', () => secureLake({}, 'scram-sha-256'), /mechanism.*stream\.kafka\.sasl/],
    ])('names %s', async (_, lake, message) => {
      await expect(withPassword(lake())).rejects.toThrow(message);
    });
  });

  test('a missing topic is named', async () => {
    const lake = streamLake({ kafka: { brokers: [kafka.broker.plain], topic: 'nowhere' } });
    await expect(catchUp(lake)).rejects.toMatchObject(failure('not-found', /^Kafka at .* has no topic nowhere\./));
  });

  test('one broker of the list is enough', async () => {
    const topic = await kafka.topic();
    await topic.send(['A']);
    const brokers = [`127.0.0.1:${await freePort()}`, kafka.broker.plain];
    expect(await catchUp(topic.lake({ kafka: { brokers } }))).toMatchObject({ rows: 1 });
  });

  test('messages that the broker rejects are not blamed on the network', async () => {
    const topic = await kafka.topic(1, { config: { 'max.message.bytes': 100 } });
    const { stderr } = await lakescope('generate', topic.lake(), '--json');
    expect(stderr).toMatch(/^lakescope: Kafka at .* refused.*larger than the max message size/);
  });

  test('a batch that cannot be decoded ends the stream with the cause', async () => {
    const topic = await kafka.topic();
    await topic.send(['A']);
    // Marks the stored batch as LZ4, which it is not.
    const log = fs.openSync(path.join(kafka.logFolder(topic), `${'0'.repeat(20)}.log`), 'r+');
    fs.writeSync(log, Buffer.of(0, 3), 0, 2, 21);
    fs.closeSync(log);
    await expect(catchUp(topic.lake())).rejects.toMatchObject(failure('damaged', /could not be decoded/));
  });

  describe('offsets', () => {
    test('that were deleted unread are an error until that is accepted', async () => {
      const topic = await kafka.topic(2);
      const lake = topic.lake();
      await topic.send(idRange(4));
      await catchUp(lake);
      await topic.send(idRange(8, 4));
      await topic.deleteBefore(5, 1);
      const loss = `Offsets 2 to 4 of ${topic.name}, partition 1, were deleted by the broker before they were read.`;
      for (let run = 0; run < 2; run++)
        await expect(catchUp(lake)).rejects.toMatchObject(
          failure('offsets-lost', new RegExp(`${loss}.*--accept-lost`)),
        );
      await expectOnce(lake, idRange(4));

      expect((await lakescope('stream', lake, '--until-caught-up', '--accept-lost-offsets')).stdout).toContain(loss);
      expect(await catchUp(lake)).toMatchObject({ messages: 0 });
      await expectOnce(lake, [...idRange(4), 'T4', 'T6', 'T8', 'T10', 'T11']);
    });

    test('that were deleted after they were read, or before the first run, are no loss', async () => {
      const topic = await kafka.topic();
      const lake = topic.lake();
      await topic.send(idRange(4));
      await topic.deleteBefore(2);
      await catchUp(lake);
      await topic.deleteBefore(4);
      await topic.send(['T4']);
      await catchUp(lake);
      await expectOnce(lake, idRange(3, 2));
    });

    test.skipIf(process.platform === 'win32')('that are deleted under a running stream end it', async () => {
      const topic = await kafka.topic();
      const lake = topic.lake();
      await topic.send(['T0']);
      const { child, ended } = startCli(['stream', lake]);
      await waitForIds(lake, ['T0']);
      child.kill('SIGSTOP');
      // A fetch that is already waiting may still bring the first of these, but not both.
      await topic.sendRaw([{ value: stream.message('T1', { note: 'x'.repeat(600_000) }) }]);
      await topic.sendRaw([{ value: stream.message('T2', { note: 'x'.repeat(600_000) }) }]);
      await topic.send(['T3']);
      await topic.deleteBefore(3);
      child.kill('SIGCONT');
      expect(await ended).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/Offsets [12] to 2 .* were deleted/),
      });
      expect(await stream.streamedIds(lake)).not.toContain('T3');
    });

    test('of a topic that was made anew are an error until that is accepted', async () => {
      const topic = await kafka.topic();
      const lake = topic.lake();
      await topic.send(idRange(3));
      await catchUp(lake);
      await kafka.admin.deleteTopics({ topics: [topic.name] });
      await (await kafka.topic(1, { name: topic.name })).send(['T3'], await kafka.otherProducer());
      await expect(catchUp(lake)).rejects.toMatchObject(failure('offsets-lost', /recreated or truncated/));
      await catchUp(lake, { acceptLostOffsets: true });
      await expectOnce(lake, idRange(4));
    });
  });

  test('a stream that is stopped while it starts leaves no connection behind', async () => {
    const topic = await kafka.topic();
    await topic.send(['A']);
    const sockets = () => process.getActiveResourcesInfo().filter((kind) => kind === 'TCPSocketWrap').length;
    const groups = async () => (await kafka.admin.listGroups()).groups.filter((each) => /^brief/.test(each.groupId));
    await groups();
    const before = sockets();
    const source = await topic.open('brief');
    const stopping = new AbortController();
    const pumped = source.pump({ spool: new Spool(), room: async () => undefined }, stopping.signal);
    stopping.abort();
    await pumped;
    await source.close();
    // By the end of another whole run, a consumer that went on joining has joined.
    await catchUp(topic.lake());
    for (const { groupId } of await groups())
      await expect.poll(async () => (await kafka.admin.describeGroups([groupId])).groups[0].members).toEqual([]);
    await expect.poll(sockets).toBeLessThanOrEqual(before);
  });

  test('kill -9 at random moments and a broker restart, then a rerun: every message once', async () => {
    const topic = await kafka.topic(6);
    const lake = topic.lake();
    const ids: string[] = [];
    const bad: string[] = [];
    const feed = async () => {
      const fresh = idRange(12, ids.length);
      ids.push(...fresh);
      bad.push(`bad ${bad.length}`);
      await topic.send(fresh);
      await topic.sendRaw([{ value: bad.at(-1) }]);
    };
    await killRepeatedly(lake, 8, feed);

    const running = startStream(lake);
    await feed();
    await waitForIds(lake, ids);
    await feed();
    await kafka.restart(() => expect.poll(() => running.reports.at(-1)).toContain('broker unreachable, retrying'));
    await feed();
    await Promise.race([waitForIds(lake, ids), running.ended]);
    await expect.poll(() => running.reports.at(-1)).toMatch(/lag 0$/);
    await running.stop();

    await killRepeatedly(lake, 3, feed);
    expect(await startCli(['stream', lake, '--until-caught-up']).ended).toMatchObject({ status: 0 });
    await expectOnce(lake, ids);
    expect((await deadLetters(lake)).map((letter) => letter[3]).sort()).toEqual(bad.sort());
  });
});
