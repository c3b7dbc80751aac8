// What a release stored must open in every later one. docs/development.md says what the archives hold.
import fs from 'node:fs';
import path from 'node:path';
import * as tar from 'tar';
import { describe, expect, test } from 'vitest';
import { lakescopeJson, unordered } from '../support/api';
import { tempFolder } from '../support/temp';

const ARCHIVES = fs.readdirSync(import.meta.dirname).filter((name) => name.endsWith('.tar.gz'));
const CLOCK_COLUMN = /^(batch_run_timestamp|processed_at|processed_date|final_index_ts)$/;

async function indexesOf(lake: string) {
  const tables = {};
  for (const name of fs.readdirSync(path.join(lake, 'indexes'))) {
    const { columns, rows } = await lakescopeJson('sql', lake, `FROM ${name}`);
    const kept = (cells) => cells.filter((_, index) => !CLOCK_COLUMN.test(columns[index].name));
    tables[name] = { columns, rows: unordered(rows.map(kept)) };
  }
  return tables;
}

describe.each(ARCHIVES)('%s', (archive) => {
  function unpack() {
    const cwd = tempFolder();
    tar.extract({ file: path.join(import.meta.dirname, archive), cwd, sync: true });
    return (name: string) => path.join(cwd, name);
  }

  test.each(['scan', 'results', 'history'])('%s still says all that it said', async (verb) => {
    const at = unpack();
    const said = JSON.parse(fs.readFileSync(at(`${verb}.json`), 'utf8'));
    expect(await lakescopeJson(verb, at('waiting'))).toMatchObject(said);
  });

  test.each([
    ['waiting', { Stream: 50, 'Batch index': 80 }],
    ['killed', { Stream: 0, 'Batch index': 0 }],
  ])('the %s lake goes on from where it was, to the same rows', async (name, unread) => {
    const at = unpack();
    const { run } = await lakescopeJson('run', at(name));
    expect(Object.fromEntries(run.steps.map((step) => [step.name, step.rowsIn]))).toMatchObject(unread);
    const expected = await indexesOf(at('finished'));
    expect(expected).toHaveProperty('batch_index.rows.length', 100);
    expect(await indexesOf(at(name))).toEqual(expected);
  });
});
