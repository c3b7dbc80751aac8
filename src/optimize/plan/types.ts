// A plan as users and programs see it.
import type { Problem, Totals } from '../../tables/table';
import type { Strategy } from '../group';

export interface SchemaChange {
  column: string;
  change: 'type' | 'dropped' | 'partition' | 'added';
  description: string;
  /** It runs only with `allowTypeChanges`. */
  changesType: boolean;
}

export interface PlannedGroup extends Totals {
  /** For reading. Empty for the table's own folder, and for a repartition. */
  partition: string;
  filesAfter: number;
  bytesAfter: number;
  /** What is wrong with the files. */
  faults: string[];
  strategy: Strategy;
  why: string;
}

export interface Consent {
  option: 'allowTypeChanges' | 'allowManyFolders';
  message: string;
}

export interface OptimizePlan {
  table: string;
  targetFileBytes: number;
  /** Of the table, or of the chosen partitions. */
  current: Totals;
  /** `sampled`: from a trial rewrite of some of the data. Otherwise the data is taken to keep its size. */
  estimated: Totals & { sampled: boolean };
  /** Estimates, in bytes: beside the table, where the originals stay until they are vacuumed, and in the cache folder. */
  spaceNeeded: { table: number; temporary: number };
  freeBytes: number | null;
  groups: PlannedGroup[];
  untouchedFiles: number;
  /** How many folders a repartition makes; otherwise null. */
  folders: number | null;
  schemaChanges: SchemaChange[];
  droppedKeys: string[];
  /** What must be agreed to before the plan is applied. */
  needs: Consent[];
  /** What more `allowTypeChanges` would do. */
  offer: string | null;
  notes: string[];
  /** Paths are relative to the table. */
  leftAlone: Problem[];
}
