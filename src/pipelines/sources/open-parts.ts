import { LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { statIfExists } from '../../storage/files';
import path, { isUrl } from '../../storage/paths';
import { readSettled } from '../../tables/commit/recover';
import { looseFiles } from '../../tables/loose-files';
import { hasParquetExtension } from '../../tables/names';
import type { Table } from '../../tables/table';
import { resolveTable } from '../../tables/target';
import type { Reader } from '../job';
import { dataFilesAmong, isDataFile } from '../files/open';
import { clusterPart, wholeAsFile } from './cluster-part';
import type { Dataset, SourceFile, SourcePart, SourceSpec } from './dataset';
import { filePart } from './file-part';
import { parquetParts } from './parquet-parts';

export interface Parts {
  parts: SourcePart[];
  notes: string[];
}

/** Files that are not Parquet, by their names below `root`. */
export async function describeInputs(root: string, names: string[]): Promise<SourceFile[]> {
  const files: SourceFile[] = [];
  for (const name of names) {
    const { size = 0, mtimeMs = 0, etag } = (await statIfExists(path.join(root, name))) ?? {};
    files.push({ path: path.join(root, name), name, bytes: size, version: `${size}:${etag ?? mtimeMs}` });
  }
  return files;
}

async function textParts(
  root: string,
  names: string[],
  dataset: Dataset,
  spec: SourceSpec,
  reader: Reader,
): Promise<Parts> {
  const mappedNames = dataset.fields.map(({ name }) => spec.columns?.[name] ?? name).filter((name) => name !== false);
  const expected = [...mappedNames, ...dataset.fields.flatMap((field) => field.synonyms ?? [])];
  const opened: Parts = { parts: [], notes: [] };
  for (const file of await describeInputs(root, names)) {
    const { part, notes } = await filePart(file, { ...spec, expected }, mappedNames, reader);
    opened.parts.push(part);
    opened.notes.push(...notes);
  }
  return opened;
}

/** A Parquet table that a pipeline is to read whole. */
export async function wholeTable(location: string, task: Task): Promise<Table> {
  const { table, lake } = await readSettled(location, () => resolveTable({ path: location }, { task }));
  // A view may pass over a bad file. A pipeline may not: its rows would go missing unnoticed.
  const [problem] = lake.problems;
  if (problem) throw new LakescopeError(problem.code, `${problem.path}: ${problem.message} Nothing is run without it.`);
  const other = lake.tables.find(
    (each) => each.path !== table.path && !table.files.some((file) => file.path === each.files[0]?.path),
  );
  if (other)
    throw new LakescopeError(
      'invalid-argument',
      `${location} also holds ${other.path}, which is not part of the same table. Move it away, or name the table itself.`,
    );
  if (table.files.length === 0 && !table.declaredFields && !table.orcFiles)
    throw new LakescopeError('empty', `${location}: the table has no files.`);
  return table;
}

/** Finds a source's files, and what columns they have. A folder may hold both Parquet and text files. */
export async function openParts(dataset: Dataset, spec: SourceSpec, reader: Reader): Promise<Parts> {
  const location = spec.path;
  const whole = async (): Promise<Parts> => ({
    parts: [await clusterPart(reader.session, wholeAsFile(location))],
    notes: [],
  });
  if (reader.session.cluster && isUrl(location)) return whole();
  const stats = await statIfExists(location);
  if (stats?.isFile() && isDataFile(location))
    return textParts(path.dirname(location), [path.basename(location)], dataset, spec, reader);
  const names = stats?.isDirectory() ? await looseFiles(location) : [];
  const text = await textParts(location, dataFilesAmong(names), dataset, spec, reader);
  if (text.parts.length > 0 && !names.some(hasParquetExtension)) return text;
  const table = await wholeTable(location, reader.task);
  return table.orcFiles
    ? whole()
    : { parts: [...(await parquetParts(reader, table)), ...text.parts], notes: text.notes };
}
