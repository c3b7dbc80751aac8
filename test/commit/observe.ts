// Looking at a table from outside, and running writers as processes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import esbuild from 'esbuild';
import { parquetReadObjects } from 'hyparquet';
import { onTestFinished } from 'vitest';
import { NODE_OPTIONS } from '../../scripts/lib/bundle.mjs';
import { tempFolder } from '../support/temp';
import type { Content } from './tables';

export const filesBelow = (folder: string) =>
  (fs.readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => fs.statSync(path.join(folder, name)).isFile())
    .map((name) => name.replaceAll(path.sep, '/'))
    .sort();

export const bytesBelow = (folder: string) =>
  Object.fromEntries(filesBelow(folder).map((name) => [name, fs.readFileSync(path.join(folder, name), 'base64')]));

/** What a reader finds that takes every Parquet file at any depth, in hidden folders too. */
export async function globbed(table: string) {
  const content: Content = {};
  for (const name of filesBelow(table).filter((each) => each.endsWith('.parquet'))) {
    const file = new Uint8Array(fs.readFileSync(path.join(table, name))).buffer;
    const ids = (content[name.split('/').slice(0, -1).join('/')] ??= []);
    ids.push(...(await parquetReadObjects({ file })).map((row) => row.id));
  }
  return content;
}

export const journalOf = (table: string) => fs.readdirSync(path.join(table, '_lakescope')).sort();

const script = path.join(tempFolder(), 'writer.cjs');
esbuild.buildSync({ ...NODE_OPTIONS, entryPoints: ['test/commit/writer-process.ts'], outfile: script });

/** `said` is its first output; `ended` its exit status, or the signal that ended it. */
export function startWriter(role: 'crash' | 'hold' | 'count', params: object) {
  const child = spawn(process.execPath, [script, role, JSON.stringify(params)], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close').then(([status, signal]) => signal ?? status);
  const said = Promise.race([once(child.stdout, 'data').then(String), ended.then(() => '')]);
  return { child, said, ended };
}
