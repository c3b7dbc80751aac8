import { about, hasCode, LakescopeError } from '../../common/errors';
import type { ParquetFile } from '../../parquet/file';
import { withInput, type FileFacts } from '../facts';

/** An error in reading an input names it; one in writing passes through. */
export function inputError({ path }: FileFacts, error: unknown): unknown {
  if (hasCode(error, 'not-found'))
    return new LakescopeError('changed', `${path}: Another program removed it while the job ran. Run the job again.`);
  return error instanceof LakescopeError ? about(path, error) : error;
}

export async function forEachInput(
  files: FileFacts[],
  visit: (file: ParquetFile, facts: FileFacts) => Promise<void>,
): Promise<void> {
  for (const facts of files) {
    await withInput(facts, (file) => visit(file, facts)).catch((error: unknown) => {
      throw inputError(facts, error);
    });
  }
}
