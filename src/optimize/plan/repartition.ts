// Planning a new partitioning. Rows move between folders, so all files are rewritten together.
import { distinct, groupBy } from '../../common/collections';
import { scalarTypeText } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { inferPartitionType, isPartitionName, partitionValues, segmentsOf } from '../../tables/partitions';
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
import { requireAColumn, requireReencodable } from './strategy';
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
  if (!movesColumn(term)) {
    const verb = columns.inFolders.includes(column)
      ? 'Its folders are worked out again'
      : 'A new partition column, worked out';
    return [{ column, change: 'partition', description: `${verb} from ${term.path.join('.')}.`, changesType: false }];
  }
  if (columns.inFolders.includes(column) && !columns.isStored(column)) return [];
  const types = columns.leavesAt(term.path).map((leaf) => valueReaderFor(leaf).type);
  const misread = types.map((type) => misreadAs(type, values)).find(Boolean);
  const was = distinct(types.map(scalarTypeText)).join(' or ');
  const description = `Moves from the files into the names of folders. ${misread ? `It is ${was}, and readers will take it for ${misread}.` : 'Readers infer its type from them.'}`;
  return [{ column, change: 'partition', description, changesType: misread !== undefined }];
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
    await requireReencodable(kin, reshape, staging.task);
    kins.push({ kin, reshape, ...(await survey(kin, reshape, terms, columns.inFolders, staging)) });
  }
  if (kins.every(({ isInPlace }) => isInPlace)) return undefined;

  const namer = new FolderNamer(folders, firstOf(files).path);
  const rows = new Map<Group, number[]>();
  const groups = kins.map(({ kin, reshape, parts }) => {
    const repartition = {
      terms,
      folders: new Map(parts.map(({ key, values }) => [key, namer.folderFor(names, values)])),
    };
    const group = reencodeGroup(
      { files: kin, faults: ['partitioning'] },
      request,
      reshape,
      'Rows move to other folders.',
      request.order,
      repartition,
    );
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
        .map(({ name, kind }): SchemaChange => ({
          column: name,
          change: 'added',
          description: `Moves from the names of folders into the files, as ${{ string: 'STRING', integer: 'INT64', date: 'DATE' }[kind]}.`,
          changesType: false,
        })),
    ],
  };
}
