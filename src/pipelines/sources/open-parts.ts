import path from 'node:path';
import { about, LakescopeError } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { statIfExists } from '../../storage/files';
import { readSettled } from '../../tables/commit/recover';
import { visibleFiles } from '../../tables/commit/writer';
import { hasParquetExtension } from '../../tables/names';
import { resolveTable } from '../../tables/target';
import type { Job } from '../job';
import { csvPart } from './csv-part';
import type { Dataset, SourcePart, SourceSpec } from './dataset';
import { jsonPart } from './json-part';
import { parquetParts } from './parquet-parts';
import { prepareText, textFault } from './text-file';

const TEXT_FILE = /\.(csv|tsv|tab|psv|txt|json|jsonl|ndjson)(\.gz)?$/i;
const WORKBOOK = /\.(xlsx?|ods)$/i;

export type Reader = Pick<Job, 'task' | 'scratch'> & { session: SqlSession };

export interface Parts {
  parts: SourcePart[];
  notes: string[];
}

async function textParts(
  root: string,
  names: string[],
  dataset: Dataset,
  spec: SourceSpec,
  { session, task, scratch }: Reader,
): Promise<Parts> {
  const mappedNames = dataset.fields.map(({ name }) => spec.columns?.[name] ?? name).filter((name) => name !== false);
  const expected = [...mappedNames, ...dataset.fields.flatMap((field) => field.synonyms ?? [])];
  const opened: Parts = { parts: [], notes: [] };
  for (const name of names) {
    const location = path.join(root, name);
    try {
      const stats = await statIfExists(location);
      const file = {
        path: location,
        name,
        bytes: stats?.size ?? 0,
        version: `${stats?.size ?? 0}:${stats?.mtimeMs ?? 0}`,
      };
      const text = await prepareText(location, spec.encoding, scratch, task);
      const isJson = /\.(json|jsonl|ndjson)(\.gz)?$/i.test(name);
      opened.parts.push(
        isJson
          ? await jsonPart(session, file, text, mappedNames)
          : await csvPart(file, text, spec.delimiter, expected, { scratch, task }),
      );
      if (text.note) opened.notes.push(text.note);
    } catch (error) {
      throw about(location, textFault(error));
    }
  }
  return opened;
}

async function tableParts(location: string, { session, task }: Reader): Promise<SourcePart[]> {
  const { table, lake } = await readSettled(location, () => resolveTable({ path: location }, { task }));
  // A view may pass over a bad file. A pipeline may not: its rows would go missing unnoticed.
  const [problem] = lake.problems;
  if (problem) throw new LakescopeError(problem.code, `${problem.path}: ${problem.message} Nothing is run without it.`);
  const other = lake.tables.find((each) => !table.files.some((file) => file.path === each.files[0]?.path));
  if (other)
    throw new LakescopeError(
      'invalid-argument',
      `${location} also holds ${other.path}, which is not part of the same table. Move it away, or name the table itself.`,
    );
  if (table.files.length === 0) throw new LakescopeError('empty', `${location}: the table has no files.`);
  return parquetParts(session, table);
}

/** Finds a source's files, and what columns they have. A folder may hold both Parquet and text files. */
export async function openParts(dataset: Dataset, spec: SourceSpec, reader: Reader): Promise<Parts> {
  const location = spec.path;
  const stats = await statIfExists(location);
  if (stats?.isFile() && (TEXT_FILE.test(location) || WORKBOOK.test(location)))
    return textParts(path.dirname(location), [path.basename(location)], dataset, spec, reader);
  const names = stats?.isDirectory() ? await visibleFiles(location) : [];
  const isTableMetadata = (name: string): boolean => name.startsWith('metadata/') || /(^|\/)readme\.txt$/i.test(name);
  const text = await textParts(
    location,
    names.filter((name) => (TEXT_FILE.test(name) || WORKBOOK.test(name)) && !isTableMetadata(name)),
    dataset,
    spec,
    reader,
  );
  if (text.parts.length > 0 && !names.some(hasParquetExtension)) return text;
  return { parts: [...(await tableParts(location, reader)), ...text.parts], notes: text.notes };
}
