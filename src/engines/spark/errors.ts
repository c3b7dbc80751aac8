import { status } from '@grpc/grpc-js';
import { LakescopeError } from '../../common/errors';
import { clip } from '../../common/format';
import { positionFacts } from '../sql';
import type { SparkAddress } from './address';

/** `condition` is Spark's name for the error, such as `PATH_NOT_FOUND`. */
export class SparkError extends LakescopeError {
  constructor(
    code: LakescopeError['code'],
    message: string,
    readonly condition: string,
    readonly place?: { line: number; column: number },
  ) {
    super(code, message);
  }

  /** With its position in a query that the user typed, and that was sent below so many lines of ours. */
  placedIn(sql: string, linesAbove: number): LakescopeError {
    const { code, message, place } = this;
    if (!place) return this;
    const lines = sql.split('\n').slice(0, place.line - linesAbove);
    const before = [
      ...lines.slice(0, -1),
      Array.from(lines.at(-1) ?? '')
        .slice(0, place.column)
        .join(''),
    ];
    return new LakescopeError(code, message, positionFacts(before.join('\n')));
  }
}

export const hasCondition = (error: unknown, pattern: RegExp): boolean =>
  error instanceof SparkError && pattern.test(error.condition);

export function cannotSee(what: string): LakescopeError {
  return new LakescopeError(
    'not-found',
    `Spark cannot see ${what}. The cluster and this machine must have it under the same path; or give a URL that the cluster reaches, such as hdfs:// or s3a://.`,
  );
}

/** Without the plan and the stack that Spark appends. */
export function sparkError(
  { code, details = '' }: { code?: number; details?: string },
  { target, usesTls }: SparkAddress,
): LakescopeError {
  const text = clip(
    details
      .split(/\n(?:\s*\n|== SQL|JVM stacktrace|\s+at |'?[A-Z]\w+ [[(])|;\n|\s*SQLSTATE/)[0]
      ?.replace(/\s+/g, ' ')
      .trim() ?? '',
    700,
  );
  if (code === status.UNAUTHENTICATED || code === status.PERMISSION_DENIED)
    return new LakescopeError(
      'credentials',
      `Spark at ${target} did not let Lakescope in: ${text}. Give its token in LAKESCOPE_SPARK_TOKEN, or by "Lakescope: Set Spark Token".`,
    );
  if (
    code === status.UNAVAILABLE ||
    code === status.DEADLINE_EXCEEDED ||
    code === status.CANCELLED ||
    /RST_STREAM|SESSION_(CHANGED|CLOSED)/.test(details)
  )
    return new LakescopeError(
      'network',
      `Spark at ${target} cannot be reached, or the connection was lost: ${text.replace(/\.? Resolution note.*/, '')}. Check that a Spark Connect server listens there, ${usesTls ? 'with a certificate that this machine trusts' : 'without TLS'}.`,
    );
  if (code === status.UNIMPLEMENTED) return new LakescopeError('network', `${target} is no Spark Connect server.`);
  if (/ExecutorLostFailure|CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND/.test(details))
    return new LakescopeError(
      'engine',
      'Spark lost an executor, and the rows that it held. Nothing was committed: run it again.',
    );
  const condition = /\[([A-Z][A-Z_\d.]+)\]/.exec(details)?.[1] ?? '';
  const [, line, column] = /line (\d+),? pos (\d+)/.exec(details) ?? [];
  const place = line === undefined ? undefined : { line: Number(line), column: Number(column) };
  return new SparkError(
    details.includes('SQLSTATE: 42') ? 'invalid-argument' : 'engine',
    `Spark: ${text}`,
    condition,
    place,
  );
}
