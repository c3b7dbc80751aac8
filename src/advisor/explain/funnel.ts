// What is left to read after each way of skipping.
import { groupBy, sumBy } from '../../common/collections';
import { formatCount, plural } from '../../common/format';
import type { Task } from '../../common/task';
import { readChunks } from '../../parquet/chunks';
import { RowGroupReader } from '../../parquet/row-group-reader';
import type { Column } from '../../rows/columns';
import type { RowSet } from '../../rows/row-set';
import type { DataFile } from '../../tables/table';
import type { Filter } from './filter';
import { leavesOfTest, outcomesOf, type Evidence } from './outcomes';
import type { PredicateInfo, Test } from './predicate';

export const STAGES = ['Whole table', 'Partition pruning', 'Statistics', 'Bloom filters', 'Column pruning'] as const;

export interface Stage {
  name: (typeof STAGES)[number];
  files: number;
  rowGroups: number;
  /** Of the files, less the column chunks that are skipped. */
  bytes: number;
  rows: number;
}

export interface Funnel {
  stages: Stage[];
  predicates: PredicateInfo[];
  /** The row groups that must be read, by file. */
  kept: Map<DataFile, number[]>;
  /** The files that partition pruning leaves. */
  inPartitions: DataFile[];
  /** What the needed columns take in those. */
  neededBytes: number;
}

type Observation = Parameters<NonNullable<Evidence['observe']>>[1];

function describe({ predicates }: Filter, observed: Map<Test, Map<Observation, number>>): PredicateInfo[] {
  return predicates.map(({ info, test }) => {
    const most = (what: Observation): number =>
      leavesOfTest(test).reduce((count, leaf) => Math.max(count, observed.get(leaf)?.get(what) ?? 0), 0);
    const notes = [
      info.note,
      most('no statistics') > 0 && `It has no statistics to go by in ${plural(most('no statistics'), 'row group')}.`,
      most('NaN') > 0 &&
        `Bounds leave out NaN, which is above every number, so ${formatCount(most('NaN'))} more row groups must be read. An upper limit rules it out.`,
    ];
    return {
      ...info,
      uses: most('bloom') > 0 ? [...info.uses, 'bloom filters'] : info.uses,
      note: notes.filter(Boolean).join(' ') || null,
    };
  });
}

export async function funnelOf(set: RowSet, filter: Filter, needed: Column[], task: Task): Promise<Funnel> {
  const stages = STAGES.map((name): Stage => ({ name, files: 0, rowGroups: 0, bytes: 0, rows: 0 }));
  const add = (stage: number, bytes: number, rowGroups: number, rows: number): void => {
    const sum = stages[stage];
    if (sum)
      Object.assign(sum, {
        files: sum.files + 1,
        bytes: sum.bytes + bytes,
        rowGroups: sum.rowGroups + rowGroups,
        rows: sum.rows + rows,
      });
  };
  const observed = new Map<Test, Map<Observation, number>>();
  const observer =
    (...kinds: Observation[]): Evidence['observe'] =>
    (test, what) => {
      const counts = observed.get(test) ?? new Map<Observation, number>();
      if (kinds.includes(what)) observed.set(test, counts.set(what, (counts.get(what) ?? 0) + 1));
    };
  const funnel = { kept: new Map<DataFile, number[]>(), inPartitions: [] as DataFile[], neededBytes: 0 };

  for (const files of groupBy(set.files, (file) => file.partition).values()) {
    for (const file of files) add(0, file.summary.bytes, file.summary.rowGroups, file.summary.rows);
    if (files[0] && (await outcomesOf(filter.test, { file: files[0] })).canBeTrue)
      for (const file of files) funnel.inPartitions.push(file);
  }
  for (const [index, file] of funnel.inPartitions.entries()) {
    await task.checkpoint();
    task.report('Reading statistics', index, funnel.inPartitions.length);
    const { bytes, rowGroups, rows } = file.summary;
    add(1, bytes, rowGroups, rows);
    await set.withFile(file, async (parquet) => {
      const { footer } = parquet;
      const leaves = new Set(
        needed
          .map((column) => column.bind(file, footer.schema))
          .flatMap((binding) => ('leaves' in binding ? binding.leaves : [])),
      );
      const groups = [];
      for (const group of footer.rowGroups) {
        const reader = new RowGroupReader(parquet, group, task);
        const byStatistics = (
          await outcomesOf(filter.test, { file, reader, observe: observer('no statistics', 'NaN') })
        ).canBeTrue;
        const byBloom =
          byStatistics &&
          (await outcomesOf(filter.test, { file, reader, useBloomFilters: true, observe: observer('bloom') }))
            .canBeTrue;
        const chunks = readChunks(footer, group);
        const size = sumBy(chunks, (chunk) => chunk.compressedBytes);
        const neededSize = sumBy(chunks, (chunk) => (leaves.has(chunk.leaf) ? chunk.compressedBytes : 0));
        groups.push({ index: group.index, rows: group.rows, size, neededSize, byStatistics, byBloom });
      }
      const rest = Math.max(0, bytes - sumBy(groups, (group) => group.size));
      const [afterStatistics, afterBloom] = [
        groups.filter((group) => group.byStatistics),
        groups.filter((group) => group.byBloom),
      ];
      for (const [stage, left, size] of [
        [2, afterStatistics, 'size'],
        [3, afterBloom, 'size'],
        [4, afterBloom, 'neededSize'],
      ] as const)
        if (left.length > 0)
          add(
            stage,
            rest + sumBy(left, (group) => group[size]),
            left.length,
            sumBy(left, (group) => group.rows),
          );
      if (afterBloom.length > 0)
        funnel.kept.set(
          file,
          afterBloom.map((group) => group.index),
        );
      funnel.neededBytes += sumBy(groups, (group) => group.neededSize);
    });
  }
  return { ...funnel, stages, predicates: describe(filter, observed) };
}
