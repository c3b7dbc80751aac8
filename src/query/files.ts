// The files of a lake that are not Parquet, as tables of a query.
import { distinct, groupBy } from '../common/collections';
import { LakescopeError } from '../common/errors';
import { plural } from '../common/format';
import type { Task } from '../common/task';
import type { SqlSession } from '../engines/engine';
import { dataFilesIn } from '../pipelines/files/open';
import { inputsAt } from '../pipelines/import';
import { namesOf } from '../pipelines/lake-query';
import { convertFiles, FILE, LINE, surveyFiles } from '../pipelines/typing/file-table';
import { realPath, statIfExists } from '../storage/files';
import path from '../storage/paths';
import type { Lake } from '../tables/table';
import { isInside } from '../tables/walk';

/** To a path in the lake: from itself, and from its bare name where nothing else has that. A folder of such files is a table too. */
export async function fileNamesOf(lake: Lake): Promise<Map<string, string>> {
  const files = (await statIfExists(lake.root))?.isDirectory() ? await dataFilesIn(lake.root) : [];
  const paths = distinct([
    ...files.map((file) => path.posix.dirname(file)).filter((folder) => folder !== '.'),
    ...files,
  ]);
  const taken = new Set(namesOf(lake).map(([name]) => name.toLowerCase()));
  const bareOf = (file: string): string => path.posix.basename(file).replace(/\.\w+(\.(gz|gzip|zstd?))?$/i, '');
  const unique = [...groupBy(paths, (file) => bareOf(file).toLowerCase()).values()]
    .filter((group) => group.length === 1)
    .flat();
  const names = [...unique.map((file) => [bareOf(file), file] as const), ...paths.map((file) => [file, file] as const)];
  return new Map(names.filter(([name]) => !taken.has(name.toLowerCase())));
}

/** Defines a view for each that the query names, and returns what to warn of. */
export async function defineFilesFor(
  session: SqlSession,
  lake: Lake,
  sql: string,
  scratch: string,
  task: Task,
): Promise<string[]> {
  const tables = new Set(namesOf(lake).map(([name]) => name.toLowerCase()));
  const wanted = (await session.tablesIn(sql)).map((name) => name.toLowerCase()).filter((name) => !tables.has(name));
  const warnings: string[] = [];
  for (const [name, location] of wanted.length > 0 ? await fileNamesOf(lake) : []) {
    if (!wanted.includes(name.toLowerCase())) continue;
    const inputs = await inputsAt(path.join(lake.root, location));
    for (const input of inputs)
      if (!isInside(await realPath(input.path), await realPath(lake.root)))
        throw new LakescopeError('refused', `A query can read only the lake, and ${input.path} is a link out of it.`);
    const surveyed = await surveyFiles(inputs, {}, task);
    const [question] = surveyed.questions;
    if (question)
      throw new LakescopeError('config', `${question.message.replace(/ Pass .*/, '')} Import it first, and say which.`);
    const {
      query,
      rejected,
      firstRejected: [first],
    } = await convertFiles(surveyed, scratch, task);
    await session.defineView(name, `SELECT * EXCLUDE (${FILE}, ${LINE}) FROM (${await session.fromLocal(query)})`);
    warnings.push(...surveyed.notes.map((note) => `${name}: ${note}`));
    if (first)
      warnings.push(
        `${name}: ${plural(rejected, 'row')} could not be read and ${rejected === 1 ? 'is' : 'are'} left out. ${first.file}, line ${first.line}: ${first.reason}.`,
      );
  }
  return warnings;
}
