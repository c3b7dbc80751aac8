import { LakescopeError, messageOf } from '../common/errors';

/** A mistake in a user's SQL, with DuckDB's hints and without the statement that Lakescope put around it. */
export async function plainErrors<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const [, kind, text = ''] =
      (error instanceof LakescopeError
        ? null
        : /(Binder|Catalog|Conversion|Parser) Error: ([^]*?)(\n\n|$)/.exec(messageOf(error))) ?? [];
    throw kind
      ? new LakescopeError(
          'config',
          `${kind} error: ${text.replace(/, "lakescope \w+"|"lakescope \w+", /g, '').replace(/\s*\n\s*/g, ' ')}`,
        )
      : error;
  }
}
