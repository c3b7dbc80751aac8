// Codecs and formats, measured on a sample of the user's own table.
import fs from 'node:fs/promises';
import { sumBy } from '../../common/collections';
import { at, LakescopeError, tolerate } from '../../common/errors';
import { formatPercent, MB } from '../../common/format';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { identifier } from '../../engines/sql';
import { misreadBySql, tableQuery } from '../../pipelines/table-sql/table-query';
import { queryError, withConfinedSession, type QueryEnvironment } from '../../query/session';
import { requireColumn, type RowSet } from '../../rows/row-set';
import path from '../../storage/paths';
import { totalsOf } from '../../tables/table';
import { bytesByCodec, FOR_WORKLOAD, type CodecChoice } from '../codecs';
import { readFooters } from '../footers';
import type { Workload } from '../rule';
import { evenlySpaced, firstRowGroups } from '../sampling';
import { CANDIDATES, type Candidate } from './formats';
import { compareLookups, type Lookup } from './lookup';

export const SAMPLE = { rows: 200_000, uncompressedBytes: 12 * MB, files: 8 };
/** A read is repeated until it has been made so often or has taken so long, and the quickest counts. */
const READS = { times: 5, ms: 300 };

export interface Measurement extends Pick<Candidate, 'name' | 'format' | 'by'> {
  choice: CodecChoice | null;
  bytes: number;
  writeMs: number;
  readMs: number;
}

export interface LabResult {
  sample: { rows: number; tableRows: number };
  /** The codec that most of the table's bytes have. */
  currentCodec: string | null;
  measurements: Measurement[];
  workload: Workload;
  recommendations: Record<Workload, { name: string; choice: CodecChoice; reason: string }>;
  lookup: Lookup | null;
  notes: string[];
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

async function measure(candidate: Candidate, session: DuckDbSession, file: string): Promise<Measurement> {
  await candidate.prepare?.(session, file);
  const writeMs = await timed(() => candidate.write(session, file));
  const reads: number[] = [];
  while (reads.length < READS.times && sumBy(reads, (ms) => ms) < READS.ms)
    reads.push(await timed(() => candidate.read(session, file)));
  const { name, format, by, choice = null } = candidate;
  const bytes = (await candidate.sizeOf?.()) ?? (await fs.stat(file)).size;
  return { name, format, by, choice, bytes, writeMs, readMs: Math.min(...reads) };
}

function recommend(measurements: Measurement[]): LabResult['recommendations'] {
  const best = (names: string[], key: 'bytes' | 'readMs'): Measurement =>
    at(
      measurements.filter(({ name }) => names.includes(name)).sort((a, b) => a[key] - b[key]),
      0,
    );
  const snappy = best(['Snappy'], 'bytes');
  const describe = (
    workload: Workload,
    { name, choice, bytes, readMs }: Measurement,
  ): LabResult['recommendations'][Workload] => {
    const figures =
      name === snappy.name
        ? ''
        : ` Here it has ${formatPercent(bytes, snappy.bytes)} of Snappy's size, and takes ${(readMs / snappy.readMs).toFixed(1)} times as long to read.`;
    return { name, choice: choice ?? FOR_WORKLOAD[workload].choice, reason: FOR_WORKLOAD[workload].reason + figures };
  };
  // LZ4 must win clearly, as fewer readers know it.
  const quickest = best(['LZ4'], 'readMs').readMs < 0.85 * snappy.readMs ? best(['LZ4'], 'readMs') : snappy;
  return {
    'read-heavy': describe('read-heavy', quickest),
    balanced: describe('balanced', best(['zstd 3'], 'bytes')),
    archive: describe('archive', best(['zstd 9', 'gzip 9'], 'bytes')),
  };
}

export async function runLab(
  set: RowSet,
  options: { workload: Workload; lookupColumn?: string; more?: Candidate[] },
  environment: QueryEnvironment,
): Promise<LabResult> {
  const { task } = environment;
  if (set.rows === 0) throw new LakescopeError('empty', `${set.table.path} has no rows to measure.`);
  const lookupColumn = options.lookupColumn === undefined ? undefined : requireColumn(set, options.lookupColumn);
  if (lookupColumn && (lookupColumn.nested || lookupColumn.isPartition || lookupColumn.type === 'BOOLEAN'))
    throw new LakescopeError(
      'invalid-argument',
      `Column "${lookupColumn.name}" cannot have a bloom filter of its own.`,
    );
  const footers = await readFooters(set.table, task);
  const chunks = footers.columns.flatMap((column) => column.chunks);
  const bytesPerRow =
    sumBy(chunks, (chunk) => Math.max(chunk.uncompressedBytes, 4 * chunk.values)) /
    Math.max(
      1,
      sumBy(footers.files, ({ footer }) => footer.rows),
    );
  const wanted = Math.max(1, Math.min(SAMPLE.rows, Math.floor(SAMPLE.uncompressedBytes / Math.max(1, bytesPerRow))));
  const unusable = set.columns.filter(({ type }) => misreadBySql(type));
  const columns = set.columns.filter((column) => !column.isPartition && !unusable.includes(column));
  const notes = unusable.map(({ name, type }) => `${name} is left out: ${misreadBySql(type) ?? ''}.`);

  return withConfinedSession({ tables: [set.table] }, environment, async (session, scratch) => {
    // Runs of neighbouring rows, since how well data compresses depends on its order.
    const { files, rows: all } = totalsOf(set.files);
    const sampled = evenlySpaced(
      set.files.filter((file) => file.summary.rows > 0),
      Math.max(SAMPLE.files, Math.ceil((wanted * files) / all)),
    );
    const runs = sampled.length <= SAMPLE.files ? sampled.map((file) => [file]) : [sampled];
    const queries: string[] = [];
    for (const own of runs) {
      const limit = Math.ceil(wanted / runs.length);
      const needs = { rowGroups: new Map(await firstRowGroups(set, own, limit)) };
      queries.push(
        `(FROM (${await tableQuery({ ...set.table, files: own }, { session, scratch, task }, { needs })}) LIMIT ${limit})`,
      );
    }
    const present = new Set([
      ...(set.table.declaredFields ?? []).map(({ name }) => name),
      ...sampled.flatMap(({ summary }) => summary.schema.columns.map(([name]) => name)),
    ]);
    const names = columns.filter(({ name }) => present.has(name)).map(({ name }) => identifier(name));
    if (names.length === 0)
      throw new LakescopeError('unsupported', `${set.table.path} has no column that DuckDB reads.`);
    session.activity = 'Sampling';
    const rows = await session.defineTable(
      'sample',
      `SELECT ${names.join(', ')} FROM (${queries.join(' UNION ALL BY NAME ')})`,
    );

    const measurements: Measurement[] = [];
    const candidates = [...CANDIDATES, ...(options.more ?? [])];
    for (const [index, candidate] of candidates.entries()) {
      task.report((session.activity = `Measuring ${candidate.name}`), index, candidates.length);
      try {
        measurements.push(await measure(candidate, session, path.join(scratch, `sample-${index}.${candidate.format}`)));
      } catch (error) {
        if (candidate.choice ?? task.signal.aborted) throw error;
        notes.push(`${candidate.name} could not be measured. ${tolerate(queryError(error)).message}`);
      }
    }
    if (!options.more) notes.push('ORC is measured too where Spark is the engine.');
    session.activity = 'Measuring lookups';
    return {
      sample: { rows, tableRows: set.rows },
      currentCodec: bytesByCodec(footers)[0]?.[0] ?? null,
      measurements,
      workload: options.workload,
      recommendations: recommend(measurements),
      lookup: await compareLookups(session, scratch, rows, lookupColumn?.name, task),
      notes,
    };
  });
}
