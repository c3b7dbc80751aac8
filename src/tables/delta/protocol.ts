// What a Delta table asks of its readers and writers, and which of that Lakescope does.
import { LakescopeError } from '../../common/errors';
import type { Metadata, Protocol } from './actions';
import type { DeltaState } from './state';

const MAX_VERSION = { reader: 3, writer: 7 };
const READER_FEATURES = new Set([
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  // Variants are shown as they are stored.
  'variantType',
  'variantType-preview',
]);
/** Moving rows between files keeps all of these. `whyClosedToRows` covers those that concern new rows. */
const WRITER_FEATURES = new Set([
  ...READER_FEATURES,
  'allowColumnDefaults',
  'appendOnly',
  'changeDataFeed',
  'checkConstraints',
  'domainMetadata',
  'generatedColumns',
  'identityColumns',
  'inCommitTimestamp',
  'invariants',
]);
const RULES_IN_SCHEMA: [pattern: RegExp, name: string][] = [
  [/"delta\.invariants"/, 'invariants'],
  [/"delta\.generationExpression"/, 'generatedColumns'],
  [/"delta\.identity\./, 'identityColumns'],
  [/"(nullable|containsNull|valueContainsNull)"\s*:\s*false/, 'NOT NULL'],
];
const HOURS: Partial<Record<string, number>> = {
  millisecond: 1 / 3_600_000,
  second: 1 / 3600,
  minute: 1 / 60,
  hour: 1,
  day: 24,
  week: 168,
};

function lacking(
  role: 'reader' | 'writer',
  version: number,
  features: string[],
  known: Set<string>,
): string | undefined {
  const unknown = features.filter((feature) => !known.has(feature));
  if (unknown.length > 0) return `the ${role} feature ${unknown.join(', ')}`;
  return version > MAX_VERSION[role] ? `${role} version ${version}` : undefined;
}

export function requireReadable({ minReaderVersion, readerFeatures }: Protocol): void {
  const needs = lacking('reader', minReaderVersion, readerFeatures ?? [], READER_FEATURES);
  if (needs === undefined) return;
  throw new LakescopeError(
    'unsupported',
    `This Delta table needs ${needs}, which Lakescope does not support. Read it with an engine that does.`,
  );
}

export function whyNotWritable({ minWriterVersion, writerFeatures }: Protocol): string | undefined {
  const needs = lacking('writer', minWriterVersion ?? 1, writerFeatures ?? [], WRITER_FEATURES);
  return needs && `This Delta table needs ${needs}, which Lakescope does not honour, so here it is read-only.`;
}

export const isOn = ({ configuration }: Metadata, setting: string): boolean =>
  configuration.get(setting)?.toLowerCase() === 'true';

export const mappingMode = ({ configuration }: Metadata): string =>
  configuration.get('delta.columnMapping.mode') ?? 'none';

/** Lakescope evaluates no rule that is written in Spark's SQL, so it adds no rows that could break one. */
export function whyClosedToRows({ metadata }: DeltaState): string | undefined {
  const rules = [
    ...RULES_IN_SCHEMA.flatMap(([pattern, name]) => (pattern.test(metadata.schemaString) ? name : [])),
    ...([...metadata.configuration.keys()].some((key) => key.startsWith('delta.constraints.'))
      ? ['checkConstraints']
      : []),
    ...(mappingMode(metadata) === 'none' ? [] : ['columnMapping']),
  ];
  return rules.length > 0
    ? `This Delta table uses ${rules.join(', ')}, so Lakescope can optimize it, but adds no rows to it.`
    : undefined;
}

/** Of a setting such as `interval 7 days`. One that is not understood counts as for ever, which deletes nothing. */
function hoursOf({ configuration }: Metadata, setting: string, fallback: number): number {
  const text = configuration
    .get(setting)
    ?.toLowerCase()
    .replace(/^\s*interval\s+/, '')
    .trim();
  if (text === undefined) return fallback;
  if (!/^(\d+\s+[a-z]+\s*)+$/.test(text)) return Infinity;
  return [...text.matchAll(/(\d+)\s+([a-z]+?)s?\b/g)].reduce(
    (hours, [, count, unit = '']) => hours + (HOURS[unit] === undefined ? Infinity : Number(count) * HOURS[unit]),
    0,
  );
}

export const fileRetentionHours = (metadata: Metadata): number =>
  hoursOf(metadata, 'delta.deletedFileRetentionDuration', 7 * 24);

export const logRetentionHours = (metadata: Metadata): number =>
  metadata.configuration.get('delta.enableExpiredLogCleanup')?.toLowerCase() === 'false'
    ? Infinity
    : hoursOf(metadata, 'delta.logRetentionDuration', 30 * 24);
