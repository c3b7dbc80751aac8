// Making lakes for the advisor, and the checks that every rule must pass.
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { call } from '../support/api';
import { duckdb } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';

/** About 13 MB, so not trivial, and with nothing to find. */
export const events = (more = '', rows = 250_000, first = 0) => `
  SELECT i AS id, md5(CAST(i AS VARCHAR)) AS reference, 'MCH-' || hash(i) % 20 AS merchant, hash(i, 1) / 2e19 AS score,
         TIMESTAMP '2025-01-01' + to_seconds(30 * i) AS event_time ${more && `, ${more}`}
  FROM range(${first}, ${first + rows}) AS numbers(i)`;

export const ONE_ROW_GROUP = 'ROW_GROUP_SIZE 1000000';

/** A lake with the table `t`: for each file its query, and perhaps its options. */
export async function lakeOf(files: Record<string, string | string[]>) {
  const lake = tempFolder();
  const copies = Object.entries(files).map(([name, given]) => {
    const [query, options = ONE_ROW_GROUP] = [given].flat();
    const file = path.join(lake, 't', name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    return `COPY (${query}) TO '${file}' (FORMAT parquet, ${options})`;
  });
  await duckdb(copies.join(';'));
  return lake;
}

export const oneFile = (query = events(), options = ONE_ROW_GROUP) => lakeOf({ 'part-0.parquet': [query, options] });

export const configure = (lake: string, advisor: object, more = {}) =>
  folderWith({ 'lakescope.yaml': stringify({ advisor, ...more }) }, lake);

export function age(days: number, ...files: string[]) {
  const then = new Date(Date.now() - days * 86_400_000);
  for (const file of files) fs.utimesSync(file, then, then);
}

export async function findingsOf(lake: string, params = {}) {
  const { findings, problems } = await call('advise', { path: lake, ...params });
  expect(problems.filter(({ message }) => message.includes('could not be checked'))).toEqual([]);
  return findings;
}

export const findingOf = async (lake: string, rule: string) =>
  (await findingsOf(lake)).find((finding) => finding.rule === rule);

export const applyFix = (lake: string, { table, fix }) =>
  call(fix.kind, { path: path.join(lake, table), ...fix.options, ...(fix.kind === 'vacuum' && { apply: true }) });

export interface Case {
  /** What the lake declares. It holds for both. */
  settings?: object;
  bad: () => string | Promise<string>;
  /** As near to the bad one as can be. */
  good: () => string | Promise<string>;
  says: RegExp;
  /** The label of the fix that is offered. */
  fix?: string;
  isSampled?: boolean;
}

export async function checkRule(rule: string, { settings = {}, bad, good, says, fix, isSampled = false }: Case) {
  expect(await findingOf(configure(await good(), settings), rule), 'in the healthy lake').toBeUndefined();
  const lake = configure(await bad(), settings);
  const finding = await findingOf(lake, rule);
  expect([finding?.message, ...(finding?.evidence ?? [])].join('\n')).toMatch(says);
  expect(finding.evidence).not.toEqual([]);
  expect(finding.gain.text).not.toBe('');
  expect(finding.basis?.includes('sample') ?? false, 'says that it samples').toBe(isSampled);
  expect(finding.fix?.label).toBe(fix);
  if (!fix) return;
  const { before, after } = await applyFix(lake, finding);
  expect(await findingOf(lake, rule), 'after its fix').toBeUndefined();
  if (finding.fix.kind !== 'optimize') return;
  expect(after.rows).toBe(before.rows);
  expect(finding.gain.files).toBe(before.files - after.files);
}

/** Their lakes need what only pyarrow writes, so test/interop/advisor.test.ts has them. */
export const PYARROW_RULES = ['page-size', 'no-dictionary', 'dictionary-overflow', 'missing-statistics'];
