import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { runCli } from '../../src/cli/program';
import { allowDeletionVectors, commitAsOther, converted, deleteAsOther, idsIn, idTable, only } from '../delta/tables';
import { declare, run } from '../pipelines/lakes';
import { call, lakescope, lakescopeJson, rowsOf, unordered } from '../support/api';
import { duckdb, parquet, range } from '../support/parquet';
import { hasPython, python } from '../support/python';
import { s3Server, type Fault } from '../support/s3';
import { startCli } from '../support/stream';
import { folderWith, tempFolder } from '../support/temp';

describe.skipIf(!hasPython)('S3', () => {
  const s3 = s3Server();
  const [local, LAKE] = [tempFolder(), 's3://lake/my data'];
  const gets = () => s3.seen.filter(({ isList }) => !isList);
  const fetched = () => gets().reduce((sum, { bytes }) => sum + bytes, 0);

  /** As a new process would run it, by default with an empty cache. */
  async function fresh(args: string[], cacheFolder = tempFolder()) {
    const output = { stdout: '', stderr: '' };
    const stream = (name) => ({ write: (text) => (output[name] += text) });
    await call('cacheStatus', {});
    s3.seen = [];
    const status = await runCli([...args, '--json'], {
      stdout: stream('stdout'),
      stderr: stream('stderr'),
      cacheFolder,
    });
    return { status, stderr: output.stderr, result: status === 0 ? JSON.parse(output.stdout) : undefined };
  }

  beforeAll(async () => {
    python('write_tables.py', local, tempFolder());
    await duckdb(`COPY (SELECT i AS id, md5(CAST(i AS VARCHAR)) AS hash, md5(CAST(-i AS VARCHAR)) AS other, {a: i % 7} AS s, i // 100000 AS part FROM range(400000) AS r(i))
      TO '${local}/wide' (FORMAT parquet, PARTITION_BY part, ROW_GROUP_SIZE 10240)`);
    const thinned = await converted(
      { 'part-0.parquet': parquet({ id: range(100), twice: range(100).map((id) => 2 * id) }, { rowGroupSize: 10 }) },
      path.join(local, 'thinned'),
    );
    allowDeletionVectors(thinned);
    deleteAsOther(thinned, only('add', thinned, 0)[0], [0, 1, 35, 36, 99]);
    folderWith({ 'odd +%/a+b %41 ü.parquet': parquet({ id: [1] }), 'files/a.csv': 'id;price\n1;2,50\n' }, local);
    await s3.peer('upload', local, 'lake', 'my data');
  });

  test('every feature gives what it gives for the same files on disk', async () => {
    const same = async (method: string, below: string, params = {}, pick = (result) => result) => {
      const [here, there] = [
        await call(method, { path: local + below, ...params }),
        await call(method, { path: LAKE + below, ...params }),
      ];
      expect(pick(there), `${method} ${below}`).toEqual(pick(here));
    };
    await same('scan', '', {}, ({ tables, problems }) => [
      problems,
      tables.map((table) => ({ ...table, readOnly: null })),
    ]);
    for (const table of ['hive', 'delta', 'delta@v1', 'iceberg', 'thinned', 'odd +%', 'hive/day=2024-01-01'])
      await same('rows', `/${table}`, { sort: [{ column: 0 }] }, ({ rows }) => rows);
    for (const table of ['hive', 'delta', '"delta@v1"', 'iceberg', 'a'])
      await same('sql', '', { query: `FROM ${table} ORDER BY ALL` });
    await same('sql', '', { query: 'SHOW TABLES' });
    await same(
      'explain',
      '/wide',
      { where: 'id = 7', columns: ['hash'], run: true, whatIf: { sortBy: ['id desc'] } },
      ({ funnel, run }) => [funnel, run.rows],
    );
    await same('advise', '', {}, ({ findings, problems }) => [
      problems,
      findings.map(({ rule, table }) => [rule, table]).sort(),
    ]);
    await same('smallFiles', '', {}, ({ tables }) =>
      tables.map(({ files, mergeableFiles }) => [files, mergeableFiles]),
    );
    await same('versions', '/delta', {}, ({ versions }) => versions.map(({ added }) => added));
    await same('lab', '/thinned', {}, ({ measurements }) => measurements.length);
    expect(
      (await call('diff', { path: `${local}/delta`, other: { path: `${LAKE}/delta` }, key: ['id'] })).rows,
    ).toMatchObject({ added: 0, removed: 0, changed: 0 });
  });

  test('pipelines and import take it as a source, and read only what is new', async () => {
    await s3.peer('upload', await idTable(2), 'source', 't');
    const lake = declare({ p: { sources: { rows: { path: 's3://source/t', incremental: 'files' } }, outputs: 'out' } });
    expect((await run(lake)).rowsIn).toBe(20);
    expect([(await run(lake)).unchanged, await idsIn(path.join(lake, 'out'))]).toEqual([true, range(20)]);
    await call('importFiles', { path: `${LAKE}/files`, destination: path.join(lake, 'prices') });
    expect(await rowsOf(path.join(lake, 'prices'))).toEqual([['1', '2.50']]);
  });

  test('inspecting an object of 1 GB takes at most 3 requests, and a large query says beforehand what it fetches', async () => {
    const folder = tempFolder();
    await s3.peer('write_gigabyte', path.join(folder, 'big.parquet'));
    await s3.peer('upload', folder, 'big', '');
    const { result } = await fresh(['inspect', 's3://big/big.parquet']);
    expect(s3.seen.length).toBeLessThanOrEqual(3);
    expect(result.bytes).toBeGreaterThan(2 ** 30);
    expect({ ...result, path: '', modifiedAt: '' }).toEqual({
      ...(await lakescopeJson('inspect', path.join(folder, 'big.parquet'))),
      path: '',
      modifiedAt: '',
    });
    s3.spoil = ({ headers }) =>
      /^bytes=\d{1,9}-/.test(headers.range) ? { status: 403, code: 'AccessDenied' } : undefined;
    expect((await fresh(['sql', 's3://big', 'SELECT sum(c1) FROM big'])).stderr).toMatch(
      /^lakescope: Fetching 256 MB of the 1(\.0)? GB.*\n.*Access denied/,
    );
  });

  test('a scan pages past 1,000 keys with a bound on its requests, and a second one only lists', async () => {
    await s3.peer(
      'upload',
      folderWith(Object.fromEntries(range(1050).map((n) => [`day=${n % 3}/part-${n}.parquet`, parquet({ id: [n] })]))),
      'many',
      't',
    );
    for (const [lake, files] of [
      ['s3://many', 1050],
      [LAKE, 10],
    ] as const) {
      const cache = tempFolder();
      const first = await fresh(['scan', lake], cache);
      expect([first.result.tables[0].files >= files, gets().length >= files]).toEqual([true, true]);
      expect([(await fresh(['scan', lake], cache)).result, gets()]).toEqual([first.result, []]);
    }
    expect([s3.mostAtOnce > 1, s3.mostAtOnce <= 16]).toEqual([true, true]);
  });

  test('a changed object is read anew, and a damaged cache is done without', async () => {
    const cache = tempFolder();
    for (const id of [1, 2]) {
      await s3.peer('upload', folderWith({ 'a.parquet': parquet({ id: [id] }) }), 'changing', '');
      for (const target of ['s3://changing', 's3://changing/a.parquet'])
        expect(await rowsOf(target)).toEqual([[String(id)]]);
      expect((await fresh(['rows', 's3://changing'], cache)).result.rows).toEqual([[String(id)]]);
    }
    for (const name of fs.readdirSync(path.join(cache, 's3/blocks')))
      fs.appendFileSync(path.join(cache, 's3/blocks', name), 'x');
    expect([(await fresh(['rows', 's3://changing'], cache)).result.rows, gets().length]).toEqual([[['2']], 1]);
  });

  test.each([
    ['SELECT hash FROM wide WHERE id = 123456', 0.05],
    ['SELECT count(*) FROM wide', 0.45],
    ['SELECT max(w.hash) FROM wide w JOIN (SELECT 1 AS one) ON one = 1 WHERE w.part = 2', 0.25],
    ['FROM wide LIMIT 3', 0.06],
    ['DESCRIBE wide', 0.02],
  ])('%s fetches under %d of the table', async (query, share) => {
    const { tables } = await call('scan', { path: `${local}/wide` });
    expect((await fresh(['sql', `${LAKE}/wide`, query])).result.rows).toEqual(
      (await call('sql', { path: local, query })).rows,
    );
    expect(fetched()).toBeLessThan(share * tables[0].bytes);
  });

  test('pruning never changes an answer', async () => {
    const id = fc.integer({ min: -1, max: 101 });
    const condition = fc.letrec((tie) => ({
      any: fc.oneof(
        { depthSize: 'small' },
        fc
          .tuple(fc.constantFrom('id', 'twice', 'x.id', 'id + 1'), fc.constantFrom('=', '<', '>=', '!='), id)
          .map((parts) => parts.join(' ')),
        fc
          .tuple(tie('any'), fc.constantFrom('AND', 'OR', 'AND NOT'), tie('any'))
          .map((parts) => `(${parts.join(' ')})`),
      ),
    })).any;
    const shapes = [
      (c) => `SELECT twice FROM thinned x WHERE ${c}`,
      (c) => `SELECT count(*), (SELECT sum(twice) FROM thinned) FROM thinned x WHERE ${c}`,
      (c) => `SELECT n, x FROM range(5, 100, 30) r(n) LEFT JOIN thinned x ON id = n WHERE (${c}) IS NOT FALSE`,
      (c) => `SELECT n FROM range(5, 100, 30) r(n) LEFT JOIN thinned x ON id = n WHERE id IS NULL OR ${c}`,
      (c) => `SELECT twice FROM range(5, 100, 30) r(n) ASOF JOIN thinned x ON n >= id WHERE ${c}`,
      (c) => `SELECT id FROM thinned x(twice, id) WHERE ${c}`,
      (c) => `SELECT #2 FROM (SELECT twice AS id, id AS twice FROM thinned) x WHERE ${c}`,
      (c) =>
        `SELECT i FROM (SELECT i, i AS id FROM range(3) r(i)) x WHERE EXISTS (SELECT 1 FROM thinned WHERE twice = 100 AND (${c}))`,
      (c) => `SELECT COLUMNS('w') FROM thinned x WHERE ${c}`,
      () => 'SELECT count(*) FROM (SELECT id FROM thinned LIMIT 9 OFFSET 30)',
    ];
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...shapes), condition, async (shape, where) => {
        const [here, there] = [local, LAKE].map((lake) => ({ path: `${lake}/thinned`, query: shape(where) }));
        expect(unordered((await call('sql', there)).rows), here.query).toEqual(
          unordered((await call('sql', here)).rows),
        );
      }),
      { numRuns: Number(process.env.RUNS ?? 40), examples: shapes.map((shape) => [shape, 'x.id < 37']) },
    );
  });

  test('503s, dropped connections and answers that break off are survived', async () => {
    const faults: Fault[] = [{ status: 503, code: 'SlowDown' }, 'drop', 'cut'];
    const tries = new Map<string, number>();
    s3.spoil = ({ url, headers }) =>
      faults[tries.set(url + headers.range, (tries.get(url + headers.range) ?? -1) + 1).get(url + headers.range)];
    const [query, cache] = ['SELECT sum(id), max(hash) FROM wide WHERE part = 1 AND id < 120000', tempFolder()];
    expect((await fresh(['sql', `${LAKE}/wide`, query], cache)).result.rows).toEqual(
      (await call('sql', { path: local, query })).rows,
    );
    expect((await fresh(['cache'], cache)).result.retries).toBe(3 * tries.size);
  });

  test.each<[string, Fault, RegExp, string[]?]>([
    ['a server that stays down', { status: 503, code: 'SlowDown' }, /after 6 attempts: it answered 503 SlowDown/],
    ['expired credentials', { status: 400, code: 'ExpiredToken' }, /credentials have expired/],
    [
      'another region',
      { status: 301, code: 'PermanentRedirect', headers: { 'x-amz-bucket-region': 'eu-west-2' } },
      /Wrong region: the bucket lake is in eu-west-2/,
      ['--s3-region', 'us-west-1'],
    ],
  ])('%s fails the whole scan with its cause', async (_, fault, cause, flags = []) => {
    s3.spoil = ({ isList }) => (isList && flags.length === 0 ? undefined : fault);
    expect(await fresh(['scan', `${LAKE}/hive`, ...flags])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(cause),
    });
  });

  test('a region that nobody gave is found by asking', async () => {
    const moved = { status: 301, code: 'PermanentRedirect', headers: { 'x-amz-bucket-region': 'eu-west-2' } };
    s3.spoil = ({ headers }) => (headers.authorization.includes('/eu-west-2/') ? undefined : moved);
    expect((await fresh(['scan', `${LAKE}/hive`])).result).toMatchObject({ tables: [{ rows: 20 }], problems: [] });
  });

  test('missing, denied, rejected and absent credentials each have their own message, and profiles are used', async () => {
    const failure = async (...args: string[]) => (await fresh(args)).stderr;
    expect(await failure('scan', 's3://nowhere/x')).toMatch(/has no bucket nowhere/);
    expect(await failure('scan', 's3://lake/my')).toMatch(/No such file or folder/);
    expect(await failure('inspect', 's3://lake/x.parquet')).toMatch(/No such object/);
    expect(await failure('scan', 's3://')).toMatch(/no bucket's name/);
    await s3.peer('upload', folderWith({ 'a.parquet': parquet({ id: [1] }) }), 'open', '', true);
    expect((await fresh(['rows', 's3://open/a.parquet', '--s3-anonymous'])).result.rows).toEqual([['1']]);
    expect(s3.seen.filter(({ headers }) => headers.authorization)).toEqual([]);

    const users = { reader: await s3.peer('user', 'reader', ['s3:GetObject']), wrong: ['nobody', 'x'] };
    const text = Object.entries(users).map(
      ([name, [id, secret]]) => `[${name}]\naws_access_key_id=${id}\naws_secret_access_key=${secret}\n`,
    );
    vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', path.join(folderWith({ credentials: text.join('') }), 'credentials'));
    try {
      expect(await failure('scan', 's3://open', '--s3-profile', 'reader')).toMatch(/Access denied.*s3:ListBucket/);
      expect((await fresh(['rows', 's3://open/a.parquet', '--s3-profile', 'reader'])).result.rows).toEqual([['1']]);
      expect(await failure('scan', 's3://open', '--s3-profile', 'wrong')).toMatch(
        /does not accept the AWS credentials/,
      );
      vi.stubEnv('AWS_ACCESS_KEY_ID', undefined);
      expect(await failure('scan', 's3://open')).toMatch(/No AWS credentials were found/);
    } finally {
      await s3.peer('trust_all');
    }
  });

  test('a log in a bucket leads neither to this machine nor to another bucket, and odd keys are named', async () => {
    for (const [n, uri] of [
      `file://${local}/thinned/part-0.parquet`,
      `${local}/thinned/part-0.parquet`,
      `${LAKE}/thinned/part-0.parquet`,
    ].entries()) {
      const table = await idTable(1);
      commitAsOther(table, { add: { path: uri, partitionValues: {} } });
      await s3.peer('upload', table, 'logs', `t${n}`);
    }
    await s3.peer('put', 'logs', 'a//b.parquet', 'x');
    await s3.peer('put', 'logs', 'marker/', '');
    const { problems } = await call('scan', { path: 's3://logs' });
    expect(problems.map(({ message }) => /no path leads|not in its own bucket/.exec(message)?.[0])).toEqual([
      'no path leads',
      ...Array(3).fill('not in its own bucket'),
    ]);
  });

  test('the cache stays within its limit, keeps a pinned table, and counts', async () => {
    const cache = tempFolder();
    const status = async (...flags: string[]) => (await fresh(['cache', ...flags], cache)).result;
    await status('--disk-limit', '2MB');
    expect((await fresh(['cache', '--pin', `${LAKE}/wide`], cache)).stderr).toMatch(/Raise its disk limit/);
    await status('--pin', `${LAKE}/hive`);
    await fresh(['sql', `${LAKE}/wide`, 'SELECT max(hash) FROM wide WHERE part = 0'], cache);
    expect((await status()).bytesOnDisk).toBeLessThanOrEqual(2 * 2 ** 20);
    expect(await status('--clear')).toMatchObject({ getRequests: 0, hitRate: null, pins: [{ url: `${LAKE}/hive` }] });
    await fresh(['sql', `${LAKE}/hive`, 'FROM hive'], cache);
    const seen = { listRequests: s3.seen.length - gets().length, getRequests: gets().length };
    expect(gets().filter(({ url }) => url.includes('.parquet'))).toEqual([]);
    expect(await status()).toMatchObject({ ...seen, hitRate: 1, diskHits: 10 });
    expect(await status('--unpin', `${LAKE}/hive`, '--clear')).toMatchObject({ bytesOnDisk: 0, pins: [] });
  });

  test('every write is refused plainly, and leaves nothing there or here', async () => {
    const [table, csv] = [`${LAKE}/delta`, `${local}/files/a.csv`];
    const lake = declare({ p: { sources: { rows: csv }, outputs: 's3://lake/out' } });
    const old = folderWith({ 'day=2000-01-01/a.parquet': parquet({ id: [1] }) });
    const commands = [
      ...['optimize', 'vacuum', 'convert'].flatMap((verb) => [
        [verb, table],
        [verb, table, '--apply'],
      ]),
      ...['undo', 'checkpoint', 'recover', 'generate', 'demo', 'stream'].map((verb) => [verb, table]),
      ['retain', old, '--before', '2020-01-01', '--archive', 's3://lake/cold', '--apply'],
      ['import', csv, 's3://lake/new'],
      ['sql', local, 'SELECT 1', '--export', 's3://lake/x.csv'],
      ['run', lake, 'p'],
    ];
    for (const args of commands)
      expect(await lakescope(...args), args.join(' ')).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/is on S3, which Lakescope reads but does not write to/),
      });
    expect([fs.existsSync('s3:'), fs.existsSync(path.join(lake, 's3:'))]).toEqual([false, false]);
    const { findings } = await call('advise', { path: LAKE });
    expect([findings.length > 0, findings.filter(({ fix }) => fix)]).toEqual([true, []]);
  });

  test('the built CLI loads the SDK from its own file, and says nothing of it', async () => {
    const { status, stdout, stderr } = await startCli(
      ['rows', `${LAKE}/odd +%`, '--json', '--s3-endpoint', s3.endpoint],
      { AWS_ENDPOINT_URL: undefined },
    ).ended;
    expect([status, stderr, JSON.parse(stdout).rows]).toEqual([0, '', [['1']]]);
  });
});
