import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/lib/ports.mjs';
import { root } from '../../scripts/lib/project.mjs';
import { Task } from '../../src/common/task';
import { dataFiles } from '../optimize/tables';
import { lakeWith, read, run } from '../pipelines/lakes';
import { cacheFolder, call, using } from '../support/api';
import { tempFolder } from '../support/temp';
import type { Cluster } from './cluster';

const ENDLESS = 'SELECT max(xxhash64(id)) AS most FROM range(0, 1000000000000000, 1, 2)';

export const failureTests = (cluster: Cluster) =>
  describe('failures', () => {
    const one = { path: tempFolder(), query: 'SELECT count(1) FROM range(0, 4, 1, 2)' };

    /** Passes connections on to the cluster. */
    async function relay(server: net.Server, event: string) {
      const sockets: net.Socket[] = [];
      server.on(event, (socket: net.Socket) => {
        const upstream = net.connect(cluster.server.port, '127.0.0.1');
        for (const end of [socket, upstream]) sockets.push(end.on('error', () => undefined));
        socket.pipe(upstream).pipe(socket);
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const cut = () => sockets.forEach((socket) => socket.destroy());
      onTestFinished(() => (server.close(), cut()));
      return { port: (server.address() as net.AddressInfo).port, cut };
    }

    /** A task that does something once Spark is at work on the pipeline's query. */
    const whenRunning = (act: () => void, signal?: AbortSignal) => {
      let isDone = false;
      return new Task(
        signal,
        ({ message, total }) =>
          message === 'Running the query on Spark' && total && !isDone && ((isDone = true), act()),
      );
    };
    const endlessRun = (lake = lakeWith({ sql: ENDLESS }, { 'in/a.csv': 'n\n1\n' })) => ({ path: lake, pipeline: 'p' });

    test('no server, and a wrong token, each say so', async () => {
      await expect(using({ url: `sc://127.0.0.1:${await freePort()}` }, () => call('sql', one))).rejects.toMatchObject({
        code: 'network',
      });
      await expect(using({ ...cluster.choice, token: 'wrong' }, () => call('sql', one))).rejects.toMatchObject({
        code: 'credentials',
      });
    });

    test('the command line connects by TLS, and only to a server that it trusts', async () => {
      const [key, cert] = ['key.pem', 'cert.pem'].map((name) => path.join(tempFolder(), name));
      const request =
        'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=DNS:localhost'.split(' ');
      execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
      const { port } = await relay(
        tls.createServer({ key: fs.readFileSync(key), cert: fs.readFileSync(cert), ALPNProtocols: ['h2'] }),
        'secureConnection',
      );
      const args = [
        path.join(root, 'bin', 'lakescope.js'),
        'sql',
        one.path,
        one.query,
        '--json',
        '--engine',
        `sc://localhost:${port}/;use_ssl=true`,
      ];
      const env = {
        ...process.env,
        LAKESCOPE_SPARK_TOKEN: cluster.token,
        LAKESCOPE_CACHE_DIR: cacheFolder,
        GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: undefined,
      };
      const cli = (more: object) => promisify(execFile)(process.execPath, args, { env: { ...env, ...more } });
      expect(JSON.parse((await cli({ NODE_EXTRA_CA_CERTS: cert })).stdout).rows).toEqual([['4']]);
      await expect(cli({})).rejects.toThrow('with a certificate that this machine trusts');
    });

    // To the cluster's processes, this path leads to their own folders.
    test.skipIf(process.platform !== 'linux')(
      'a lake that the cluster cannot see is caught before the first step',
      async () => {
        const lake = lakeWith({}, { 'in/a.csv': 'n\n1\n' });
        const descriptor = fs.openSync(lake, 'r');
        onTestFinished(() => fs.closeSync(descriptor));
        await expect(cluster.doing(() => run(`/proc/self/fd/${descriptor}`))).rejects.toThrow(
          /^Spark cannot see \/proc\/self/,
        );
        expect((await call('history', { path: lake, limit: 1 })).runs).toMatchObject([{ status: 'failed', steps: [] }]);
      },
    );

    test('cancelling frees the executors, and commits nothing', async () => {
      const [params, stop] = [endlessRun(), new AbortController()];
      await expect(
        cluster.call(
          'run',
          params,
          whenRunning(() => stop.abort(), stop.signal),
        ),
      ).rejects.toMatchObject({ code: 'cancelled' });
      expect(dataFiles(params.path)).toEqual([]);
      // The endless job held both cores.
      expect((await cluster.call('sql', one)).rows).toEqual([['4']]);
    });

    test('a lost connection is an error, commits nothing, and leaves no job running', async () => {
      const [params, { port, cut }] = [endlessRun(), await relay(net.createServer(), 'connection')];
      const through = { ...cluster.choice, url: `sc://127.0.0.1:${port}` };
      await expect(using(through, () => call('run', params, whenRunning(cut)))).rejects.toMatchObject({
        code: 'network',
      });
      expect(dataFiles(params.path)).toEqual([]);
      expect((await cluster.call('sql', one)).rows).toEqual([['4']]);
    });

    test.skipIf(process.platform !== 'linux')('with an executor lost, a run commits all its rows or none', async () => {
      const executors = execFileSync(
        'pgrep',
        ['-g', String(cluster.server.pid), '-f', 'CoarseGrainedExecutorBackend'],
        { encoding: 'utf8' },
      )
        .trim()
        .split('\n');
      expect(executors).toHaveLength(2);
      const lake = lakeWith({ sql: 'SELECT id FROM range(0, 1000, 1, 8)' }, { 'in/a.csv': 'n\n1\n' });
      let isKilled = false;
      const task = new Task();
      task.report = (message) =>
        void (
          message === 'Writing on Spark' &&
          !isKilled &&
          (isKilled = process.kill(Number(executors[0]), 'SIGKILL'))
        );
      const failure = await cluster.call('run', endlessRun(lake), task).then(
        () => undefined,
        (error) => error,
      );
      expect(isKilled).toBe(true);
      if (failure)
        expect([failure.message, dataFiles(lake)]).toEqual([expect.stringContaining('Spark lost an executor'), []]);
      else expect(await read(lake, 'out', 'count(*), sum(id)')).toEqual(['1000 499500']);
    });
  });
