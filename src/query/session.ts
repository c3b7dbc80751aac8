// A DuckDB session for SQL that a user typed. It reaches no file but those it is given, and cannot change that.
import fs from 'node:fs';
import { LakescopeError, messageOf } from '../common/errors';
import { GB } from '../common/format';
import type { Task } from '../common/task';
import { DuckDbEngine, type DuckDbSession } from '../engines/duckdb-engine';
import { escapeGlob, list, positionFacts } from '../engines/sql';
import { writeError } from '../storage/durable';
import { isRemote } from '../storage/paths';
import { createSpillFolder } from '../storage/spill-folder';
import type { Table } from '../tables/table';
import { isInside } from '../tables/walk';

export interface QueryEnvironment {
  task: Task;
  cacheFolder: string;
  memoryLimit?: number;
}

/** A folder, and tables whose files may lie elsewhere, by a link or by their log. */
interface Reach {
  folder?: string;
  tables: Table[];
}

interface Reported {
  exception_type?: string;
  exception_message?: string;
  position?: string;
}

function reported(error: unknown): Reported | undefined {
  try {
    return error instanceof LakescopeError
      ? undefined
      : (JSON.parse(/\{.*\}/s.exec(messageOf(error))?.[0] ?? '') as Reported);
  } catch {
    return undefined;
  }
}

/** DuckDB's error in its own words. With `typed`, the text that the user wrote and how much came before it, it says where. */
export function queryError(error: unknown, typed?: { sql: string; prefix?: string }): unknown {
  const { exception_type: type, exception_message: text, position } = reported(error) ?? {};
  if (text === undefined) return error;
  if (type === 'Permission')
    return new LakescopeError(
      'refused',
      `A query can read only the lake: its tables by name, and its files by their whole path. ${text.replace(/ - file system.*/s, '.')}`,
    );
  const offset = Number(position) - Buffer.byteLength(typed?.prefix ?? '');
  const facts = typed && offset >= 0 ? positionFacts(Buffer.from(typed.sql).toString('utf8', 0, offset)) : undefined;
  const message =
    text
      .split('\n\n')[0]
      ?.replace(/\s*\n\s*/g, ' ')
      .replace(/^(Table with name .* does not exist!).*/, '$1 SHOW TABLES lists those of the lake.') ?? text;
  if (type === 'INTERRUPT') return error;
  if (/MAP_KEY_VALUE|BYTE_STREAM_SPLIT|Unsupported compression codec/.test(text))
    return new LakescopeError(
      'unsupported',
      `DuckDB cannot read one of the files, though Lakescope's grid can: ${message}`,
    );
  return new LakescopeError(
    ['Binder', 'Catalog', 'Parser', 'Conversion'].includes(type ?? '') ? 'invalid-argument' : 'engine',
    `${type ?? 'Query'} error: ${message}`,
    facts,
  );
}

function outliers({ folder, tables }: Reach): string[] {
  const real = folder === undefined ? undefined : fs.realpathSync(folder);
  const isWithin = (file: string): boolean => real !== undefined && isInside(fs.realpathSync.native(file), real);
  return tables.flatMap((table) =>
    table.files.map((file) => file.path).filter((file) => fs.existsSync(file) && !isWithin(file)),
  );
}

export async function withConfinedSession<T>(
  reach: Reach,
  environment: QueryEnvironment,
  use: (session: DuckDbSession, scratch: string) => Promise<T>,
): Promise<T> {
  const { task, cacheFolder, memoryLimit = 2 * GB } = environment;
  const engine = new DuckDbEngine(cacheFolder, memoryLimit, { preserve_insertion_order: 'true' });
  let made: string | undefined;
  try {
    const scratch = (made = createSpillFolder(cacheFolder));
    // What is on S3 is read from copies in the scratch folder.
    const folder = reach.folder === undefined || isRemote(reach.folder) ? undefined : reach.folder;
    return await engine.withSession(task, async (session) => {
      // A path is checked both as the pattern that it is given as, and as the file that this finds.
      const spellings = (paths: string[]): string => list([...new Set([...paths, ...paths.map(escapeGlob)])]);
      await session.run(
        [
          `SET allowed_directories = ${spellings([scratch, ...(folder === undefined ? [] : [folder])])}`,
          `SET allowed_paths = CAST(${spellings(outliers({ ...reach, folder }))} AS VARCHAR[])`,
          // A serialized query runs on a connection of its own.
          "SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'",
          'SET errors_as_json = true; SET enable_external_access = false; SET lock_configuration = true',
        ].join('; '),
      );
      return use(session, scratch).catch((error: unknown) => Promise.reject(queryError(error) as Error));
    });
  } catch (error) {
    throw writeError(cacheFolder, error);
  } finally {
    await engine.close();
    if (made !== undefined) fs.rmSync(made, { recursive: true, force: true });
  }
}
