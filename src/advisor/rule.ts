// What a rule is given, and what it may say.
import * as z from 'zod';
import type { Usage } from '../common/costs';
import { clip, formatCount, MB, parseSize } from '../common/format';
import type { Task } from '../common/task';
import type { OptimizeOptions } from '../optimize/options';
import type { Consent } from '../optimize/plan/types';
import type { DataFile, Problem, Table, Totals } from '../tables/table';
import type { Footers } from './footers';
import type { Strays } from './strays';
import type { Values } from './values';

export const SEVERITIES = ['info', 'warning', 'error'] as const;
export const WORKLOADS = ['read-heavy', 'balanced', 'archive'] as const;

export type Severity = (typeof SEVERITIES)[number];
export type Workload = (typeof WORKLOADS)[number];

/** Under this, what a column costs is not worth a finding. */
export const MIN_BYTES_FOR_COLUMNS = 10 * MB;

/** Any folder of the lake that has something to be looked at: a table's, or one with other data. */
export interface Place {
  path: string;
  table: Table | undefined;
  strays: Strays;
  problems: Problem[];
  workload: Workload | undefined;
  /** Relative to the place. */
  nameOf: (file: { path: string }) => string;
  task: Task;
}

export interface Examined extends Place, Totals {
  table: Table;
  partitions: Map<string, DataFile[]>;
  usage: Usage;
  /** The columns that its queries filter by, as declared. */
  filterBy: string[];
  footers: Footers;
  values: () => Promise<Values>;
  /** By partition, how often it was written again unchanged. */
  rewrites: Map<string, number>;
}

export type Fix = { label: string } & (
  | { kind: 'optimize'; options: OptimizeOptions; needs?: Consent['option'][] }
  | { kind: 'vacuum' | 'recover' | 'checkpoint' }
);

export interface Observation {
  message: string;
  evidence: string[];
  /** What mending it gives, in words. */
  gain: string;
  /** What the table's usage would then be. For a fix by the optimiser, a trial replaces the files and bytes. */
  after?: Partial<Usage>;
  /** Files beside the table that would go. `isNeverTrivial`: the rule has a threshold of its own for that. */
  freed?: { files: number; bytes: number; isNeverTrivial?: boolean };
  fix?: Fix;
  severity?: Severity;
  /** Set where it rests on a sample. */
  basis?: string;
}

interface RuleOf<Subject, Shape extends z.ZodRawShape> {
  id: string;
  severity: Severity;
  /** It reads pages, not only footers and folders. */
  readsData?: boolean;
  thresholds: Shape;
  check(
    subject: Subject,
    thresholds: z.infer<z.ZodObject<Shape>>,
  ): Observation | undefined | Promise<Observation | undefined>;
}

export type Rule =
  (RuleOf<Examined, z.ZodRawShape> & { of: 'table' }) | (RuleOf<Place, z.ZodRawShape> & { of: 'place' });

export const tableRule = <Shape extends z.ZodRawShape>(rule: RuleOf<Examined, Shape>): Rule => ({
  ...rule,
  of: 'table',
});
export const placeRule = <Shape extends z.ZodRawShape>(rule: RuleOf<Place, Shape>): Rule => ({ ...rule, of: 'place' });

export function size(fallback: string, meaning: string): z.ZodType<number, string | number | undefined> {
  return z
    .union([z.int(), z.string()])
    .transform((text) => parseSize(String(text)) ?? 0)
    .refine((bytes) => bytes > 0, 'expected a size such as 128MB')
    .prefault(fallback)
    .describe(meaning);
}

export const number = (fallback: number, meaning: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0).default(fallback).describe(meaning);

const LISTED = 5;

/** The first few, and how many more there are. */
export function listed(lines: string[]): string[] {
  return [
    ...lines.slice(0, LISTED).map((line) => clip(line, 300)),
    ...(lines.length > LISTED ? [`and ${formatCount(lines.length - LISTED)} more`] : []),
  ];
}

export const namesText = (names: string[]): string => listed(names).join(', ').replace(', and ', ' and ');
export const optimizeFix = (label: string, options: OptimizeOptions): Fix => ({ kind: 'optimize', label, options });
