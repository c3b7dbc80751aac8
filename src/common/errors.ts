export type ErrorCode =
  | 'not-found'
  | 'unreadable'
  | 'empty'
  | 'truncated'
  | 'not-parquet'
  | 'lfs-pointer'
  | 'encrypted'
  | 'damaged'
  | 'changed'
  | 'limit'
  | 'unsupported'
  | 'invalid-argument'
  | 'config'
  | 'unwritable'
  | 'locked'
  | 'foreign-data'
  | 'refused'
  | 'unbalanced'
  | 'network'
  | 'credentials'
  | 'offsets-lost'
  | 'engine'
  | 'worker'
  | 'cancelled'
  | 'internal';

export interface Fact {
  label: string;
  value: string;
}

/** An error as it crosses a process or webview boundary. */
export interface Failure {
  code: ErrorCode;
  message: string;
  /** What could still be learned about the input. */
  facts?: Fact[];
}

/** A failure whose message is written for the user: it names the cause and, where there is one, the next step. */
export class LakescopeError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly facts?: Fact[],
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): boolean {
  return error instanceof LakescopeError && codes.includes(error.code);
}

export function toFailure(error: unknown): Failure {
  if (!(error instanceof LakescopeError)) return { code: 'internal', message: `Unexpected error: ${messageOf(error)}` };
  return { code: error.code, message: error.message, ...(error.facts && { facts: error.facts }) };
}

/** For carrying on past a bad input. A cancellation is not one, so it is thrown again. */
export function tolerate(error: unknown): Failure {
  if (hasCode(error, 'cancelled')) throw error;
  return toFailure(error);
}

export function cancelled(): LakescopeError {
  return new LakescopeError('cancelled', 'Cancelled.');
}

/** Says which file or column an error is about. */
export function about(subject: string, error: unknown): LakescopeError {
  const { code, message, facts } = tolerate(error);
  return new LakescopeError(code, `${subject}: ${message}`, facts);
}

/** Reads an element that the caller knows to exist. */
export function at<T>(items: ArrayLike<T>, index: number): T {
  const item = items[index];
  if (item === undefined) throw new RangeError(`index ${index} is outside 0 to ${items.length - 1}`);
  return item;
}

export function requireCount(name: string, value: number, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isSafeInteger(value) && value >= 0 && value <= max) return value;
  const range = max < Number.MAX_SAFE_INTEGER ? `from 0 to ${max}` : 'of 0 or more';
  throw new LakescopeError('invalid-argument', `${name} must be a whole number ${range}, not ${value}.`);
}
