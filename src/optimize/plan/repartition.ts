// Planning a new partitioning. Rows move between folders, so all files are rewritten together.
import { distinct, groupBy } from '../../common/collections';
import { scalarTypeText } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { folderName, inferPartitionType, isPartitionName, partitionValues, segmentsOf } from '../../tables/partitions';
import { firstOf, type FileFacts } from '../facts';
import type { Group } from '../group';
import { invalid } from '../options';
import { leafAt, reshapeOf, type FolderColumn } from '../reshape';
import { refused } from '../scope';
import type { Staging } from '../stage/context';
import { FolderNamer, misreadAs } from './folder-names';
import { reencodeGroup } from './groups';
import { movesColumn, requireSuitable, type PartitionTerm } from './partition-terms';
import type { Request } from './request';
import { prepareReencode, requireAColumn, requireNoNamedIndex } from './strategy';
import type { SchemaChange } from './types';
import { survey } from './survey';

export interface Repartitioned {
  groups: Group[];
  changes: SchemaChange[];
  /** For each group, the rows of each of its new partitions. */
  rows: Map<Group, number[]>;
  folders: number;
}

function folderColumnsOf(folders: string[], names: string[]): FolderColumn[] {
  const all = folders.map(partitionValues);
  return names.map((name) => ({
    name,
    kind: inferPartitionType(all.map((values) => values.get(name) ?? null)).kind as FolderColumn['kind'],
  }));
}

function changeFor(term: PartitionTerm, values: (string | null)[], { columns }: Request): SchemaChange[] {
  const column = term.name;
  const isKnown = columns.inFolders.includes(column);
  if (movesColumn(term) && isKnown && !columns.isStored(column)) return [];
  const types = movesColumn(term) ? columns.leavesAt(term.path).map((leaf) => valueReaderFor(leaf).type) : [];
  const misread = types.map((type) => misreadAs(type, values)).find(Boolean);
  const spelt = folderName(column, '').slice(0, -1);
  const isRenamed = spelt !== column && !isKnown;
  const isGuessed = types.some(({ kind }) => kind !== 'string');
  const sentences = [
    movesColumn(term)
      ? 'Moves from the files into the names of folders.'
      : `${isKnown ? 'Its folders are worked out again' : 'A new partition column, worked out'} from ${term.path.join('.')}.`,
    misread
      ? `It is ${distinct(types.map(scalarTypeText)).join(' or ')}, and readers will take it for ${misread}.`
      : isGuessed && 'Readers infer its type from them; pyarrow takes dates, and integers past 32 bits, for text.',
    isRenamed && `Its name must be escaped there, and DuckDB and polars will call it ${spelt}.`,
  ];
  return [
    {
      column,
      change: 'partition',
      description: sentences.filter(Boolean).join(' '),
      changesType: misread !== undefined || isRenamed,
    },
  ];
}

function addedChange({ name, kind }: FolderColumn, folders: string[]): SchemaChange {
  const was =
    kind === 'string'
      ? misreadAs(
          { kind },
          folders.map((folder) => partitionValues(folder).get(name) ?? null),
        )
      : undefined;
  const type = { string: 'STRING', integer: 'INT64', date: 'DATE' }[kind];
  const description = `Moves from the names of folders into the files, as ${type}.${was ? ` Spark has been reading it as ${was}.` : ''}`;
  return { column: name, change: 'added', description, changesType: was !== undefined };
}

/** Undefined where the table is partitioned so already. `files` are all of its files. */
export async function planRepartition(
  files: FileFacts[],
  terms: PartitionTerm[],
  request: Request,
  staging: Staging,
): Promise<Repartitioned | undefined> {
  const { columns, dropped } = request;
  const folders = distinct(files.map((file) => file.folder));
  const names = terms.map(({ name }) => name);
  const hasTheseFolders = folders.every(
    (folder) => JSON.stringify([...partitionValues(folder).keys()]) === JSON.stringify(names),
  );
  if (hasTheseFolders && terms.every(movesColumn)) return undefined;
  const unnamed = folders.find((folder) => !segmentsOf(folder).every(isPartitionName));
  if (unnamed !== undefined)
    throw refused(
      `The folder ${unnamed} is not named column=value, so what its name says would be lost. Rename it first.`,
    );
  const derived = terms.filter((term) => !movesColumn(term)).map(({ name }) => name);
  const taken = derived.find((name) => columns.isStored(columns.find(name)?.[0] ?? name) && !dropped.includes(name));
  if (taken !== undefined)
    throw invalid(
      `The new partition column would be called "${taken}", and the table has such a column. Drop that one, or partition by it.`,
    );

  const folderColumns = folderColumnsOf(
    folders,
    columns.inFolders.filter((name) => !derived.includes(name)),
  );
  const removed = [...dropped, ...terms.filter(movesColumn).map(({ name }) => name)];
  const kins = [];
  for (const kin of groupBy(files, (file) => file.kin).values()) {
    const { schema } = firstOf(kin);
    const added = folderColumns.filter(({ name }) => !schema.fields.some((field) => field.name === name));
    const reshape = reshapeOf(schema, { removed, folderColumns: added, convertsInt96: true });
    requireAColumn(reshape);
    for (const term of terms)
      for (const leaf of [leafAt(reshape.working, term.path) ?? []].flat()) requireSuitable(term, leaf);
    requireNoNamedIndex(kin);
    const dictionaries = await prepareReencode(kin, reshape, staging.settings, staging.task);
    kins.push({ kin, reshape, dictionaries, ...(await survey(kin, reshape, terms, columns.inFolders, staging)) });
  }
  if (kins.every(({ isInPlace }) => isInPlace)) return undefined;

  const namer = new FolderNamer(folders, firstOf(files).path);
  const rows = new Map<Group, number[]>();
  const groups = kins.map(({ kin, reshape, dictionaries, parts }) => {
    const repartition = {
      terms,
      folders: new Map(parts.map(({ key, values }) => [key, namer.folderFor(names, values)])),
    };
    const group = reencodeGroup({ files: kin, faults: ['partitioning'] }, request, {
      reshape,
      why: 'Rows move to other folders.',
      order: request.order,
      dictionaries,
      repartition,
    });
    rows.set(
      group,
      parts.map((part) => part.rows),
    );
    return group;
  });
  const parts = kins.flatMap((each) => each.parts);
  return {
    groups,
    rows,
    folders: distinct(groups.flatMap((group) => [...(group.repartition?.folders.values() ?? [])])).length,
    changes: [
      ...terms.flatMap((term, index) =>
        changeFor(
          term,
          parts.map(({ values }) => values[index] ?? null),
          request,
        ),
      ),
      ...folderColumns
        .filter(({ name }) => !removed.includes(name) && !columns.isStored(name))
        .map((column) => addedChange(column, folders)),
    ],
  };
}
