// A fix is offered only if the optimiser would carry it out, and its gain is then the plan's, from a trial rewrite.
import { tolerate } from '../common/errors';
import { MB } from '../common/format';
import { Task } from '../common/task';
import { planOptimize } from '../optimize/optimize';
import { KEEPS_COLUMNS } from '../optimize/plan/planner';
import type { OptimizePlan } from '../optimize/plan/types';
import type { Environment } from '../optimize/workspace';
import { IMPORTED, isOwnFile } from '../tables/commit/writer';
import { readRecord } from '../tables/commit/journal';
import { totalsOf, whyReadOnly, type Table } from '../tables/table';
import type { Observation } from './rule';

/** A sample cannot tell a change in size that is smaller than this share. */
const NOISE = 0.02;
const MAX_REPARTITIONED_BYTES = 256 * MB;

export type Settled = Observation & { isMeasured?: boolean };

export class Trials {
  /** Several findings can have the same fix. */
  private readonly plans = new Map<string, Promise<OptimizePlan>>();

  constructor(
    private readonly table: Table,
    private readonly environment: Environment,
    private readonly isWanted: boolean,
  ) {}

  async settle(observation: Observation): Promise<Settled> {
    const { fix } = observation;
    const { table } = this;
    const without = (why: string): Observation => ({
      ...observation,
      fix: undefined,
      evidence: [...observation.evidence, `Lakescope cannot fix this. ${why}`],
    });
    const readOnly = whyReadOnly(table);
    if (fix && readOnly !== undefined) return without(readOnly);
    if (fix?.kind !== 'optimize') return observation;
    if (table.log && (fix.options.partitionBy ?? fix.options.dropColumns)) return without(KEEPS_COLUMNS);
    if (table.layout === 'series') return without('The files share their folder with other tables.');
    if (table.layout === 'file' && fix.options.partitionBy)
      return without('A single file has no partitions. Put it in a folder of its own, and optimize that.');
    if (fix.options.partitionBy ?? fix.options.dropColumns) {
      const head = await readRecord(table.path, 'head.json').catch(() => undefined);
      if (head?.content !== IMPORTED && table.files.some((file) => isOwnFile(head, file.path)))
        return without('A pipeline expects the table as it is.');
    }
    // Planning a new partitioning reads whole columns.
    const { bytes } = totalsOf(table.files);
    if (!this.isWanted || (fix.options.partitionBy && bytes > MAX_REPARTITIONED_BYTES)) return observation;
    try {
      const key = JSON.stringify(fix.options);
      const quiet = { ...this.environment, task: new Task(this.environment.task.signal) };
      const planning = this.plans.get(key) ?? planOptimize({ path: table.path, tableOnly: true }, fix.options, quiet);
      this.plans.set(key, planning);
      const { groups, estimated, notes, offer, needs } = await planning;
      if (groups.length === 0) return without(offer ?? (notes.join(' ') || 'A rewrite would change nothing.'));
      return {
        ...observation,
        evidence: [...observation.evidence, ...needs.map(({ message }) => `The fix needs your consent. ${message}`)],
        fix: { ...fix, needs: needs.map(({ option }) => option) },
        after: {
          ...observation.after,
          files: estimated.files,
          bytes: Math.abs(estimated.bytes - bytes) < NOISE * bytes ? bytes : estimated.bytes,
        },
        isMeasured: estimated.sampled,
      };
    } catch (error) {
      return without(tolerate(error).message);
    }
  }
}
