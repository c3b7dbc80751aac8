// What else a user should know before a plan is applied, mostly of what other readers will make of the result.
import { basename } from 'node:path';
import { distinct, groupBy } from '../../common/collections';
import { plural } from '../../common/format';
import { NULL_VALUE } from '../../tables/partitions';
import type { FileFacts } from '../facts';
import { textOf } from '../keys/policy';
import { pandasRowLabels } from '../keys/json-keys';
import type { Scope } from '../scope';
import { isSmall } from '../sizing';
import { orderFor } from './faults';
import { mainCodec } from './groups';
import type { Work } from './planner';

function differencesAmong(files: FileFacts[]): string[] {
  const differ = (valueOf: (file: FileFacts) => unknown): boolean => distinct(files.map(valueOf)).length > 1;
  if (differ((file) => file.schema.fingerprint)) return ['schemas'];
  const keys = distinct(files.flatMap((file) => [...file.keys.essences.keys()])).filter((key) =>
    differ((file) => file.keys.essences.get(key)),
  );
  return [
    ...(differ((file) => file.bucket) ? ['Spark buckets'] : []),
    ...(differ((file) => file.isOwn) ? ['owners: a pipeline wrote only some'] : []),
    ...(files.some((file) => file.keys.namedIndex !== undefined)
      ? ['named pandas indexes, which only their footers hold']
      : keys.map((key) => `"${key}" footer keys`)),
  ];
}

function keptApart({ files, groups, request }: Work): string | undefined {
  const rewritten = new Set(groups.flatMap((group) => group.files));
  const reencoded = new Set(groups.flatMap((group) => (group.strategy === 're-encode' ? group.files : [])));
  const byFolder = groupBy(
    files.filter((file) => rewritten.has(file) || isSmall(file.bytes, request.settings)),
    (file) => file.folder,
  );
  const causes = [...byFolder.values()].map((own) => {
    const kins = [...new Map(own.map((file) => [file.kin, file])).values()];
    const isMerged = !own.some((file) => reencoded.has(file));
    return kins.length > 1
      ? differencesAmong(kins)
      : distinct(own.map((file) => file.writer)).length > 1 && isMerged
        ? ['writers']
        : [];
  });
  const folders = causes.filter((own) => own.length > 0).length;
  return folders > 0
    ? `In ${plural(folders, 'folder')}, files are kept apart because they have different ${distinct(causes.flat()).join(', and ')}.`
    : undefined;
}

function aboutTheFiles(scope: Scope, { groups, request, repartitioned }: Work): (string | false)[] {
  const { compression } = request.settings;
  const inputs = groups.flatMap((group) => group.files);
  const reencoded = groups.filter((group) => group.strategy === 're-encode');
  const encodedAgain = new Set(reencoded.flatMap((group) => group.files.map((file) => file.path)));
  const mixed = compression
    ? []
    : reencoded.filter(({ files }) => distinct(files.flatMap((file) => [...file.codecs.keys()])).length > 1);
  const keepInt96 = reencoded.some(({ reshape }) => reshape.retyped.length > 0)
    ? scope.table.files.filter(
        ({ path, summary }) =>
          !encodedAgain.has(path) && summary.schema.columns.some(([, type]) => type.includes('(INT96)')),
      ).length
    : 0;
  const isSparks = inputs.some(({ keys }) => keys.values.has('org.apache.spark.version'));
  const losesLabels = groups.some(
    ({ files, order, repartition }) =>
      (files.length > 1 || (order ?? repartition)) &&
      distinct(files.map((file) => file.keys)).some(({ values }) => pandasRowLabels(textOf(values.get('pandas')))),
  );
  const hasNullFolder = groups.some(({ repartition }) =>
    [...(repartition?.folders.values() ?? [])].some((folder) => folder.includes(NULL_VALUE)),
  );
  return [
    scope.table.guessed === true &&
      'These files count as one table only because their columns agree. Check that they belong together.',
    mixed.length > 0 &&
      `Some files have different codecs, and get the one that most of their bytes have: ${distinct(mixed.map((group) => mainCodec(group.files))).join(', ')}.`,
    reencoded.some((group) => !compression && mainCodec(group.files) === 'LZ4') && "Hadoop's LZ4 becomes LZ4_RAW.",
    reencoded.some(({ files }) => files.some((file) => file.hasPageIndex)) && 'Re-encoded files have no page index.',
    keepInt96 > 0 && `INT96 stays in ${plural(keepInt96, 'file')} that this does not re-encode.`,
    request.dropped.length > 0 &&
      !scope.isWhole &&
      !scope.isOneFile &&
      'The other partitions keep the dropped columns.',
    losesLabels && "pandas' unnamed row numbers start again from 0.",
    repartitioned !== undefined &&
      "A catalog that lists this table's partitions, such as Spark's or Hive's, will not find the rows until it is told the new ones.",
    hasNullFolder &&
      `Nulls go to the folder ${NULL_VALUE}, which pandas reads only when it is given the partition column's type.`,
    isSparks &&
      compression?.codec === 'BROTLI' &&
      'Spark wrote these files, and as it is shipped it cannot read Brotli.',
    request.order !== undefined &&
      inputs.some((file) => file.bucket !== undefined) &&
      "If Spark's catalog has a sort order for the buckets, use that one.",
    inputs.some((file) => /^\d{6}_\d+(_copy_\d+)?$/.test(basename(file.path))) &&
      'The files are named as Hive does it. If its catalog says that the table has buckets, those names are their ids, and this would lose them.',
    inputs.some((file) => /^polars/i.test(file.createdBy ?? '')) &&
      'polars refuses a folder that holds other files than Parquet, as this one will until it is vacuumed. Give it FOLDER/**/*.parquet.',
  ];
}

export function notesOf(scope: Scope, work: Work): string[] {
  const { files, groups, request, notes, repartitioned } = work;
  const unordered = request.order && !repartitioned ? files.filter((file) => !orderFor(file, request)).length : 0;
  return [
    ...notes,
    repartitioned ? undefined : keptApart(work),
    unordered > 0 &&
      unordered < files.length &&
      `The columns to order by are not in ${plural(unordered, 'file')}, whose rows stay in their order.`,
    ...(groups.length > 0 ? aboutTheFiles(scope, work) : []),
  ].filter((note) => typeof note === 'string');
}
