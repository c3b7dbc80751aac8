import { about, hasCode, LakescopeError } from '../../common/errors';
import type { ParquetFile } from '../../parquet/file';
import { withInput, type FileFacts } from '../facts';

/** Visits the files in their order. An error in reading one names it; one in writing passes through. */
export async function forEachInput(
  files: FileFacts[],
  visit: (file: ParquetFile, facts: FileFacts) => Promise<void>,
): Promise<void> {
  for (const facts of files) {
    await withInput(facts, (file) => visit(file, facts)).catch((error: unknown) => {
      if (hasCode(error, 'not-found'))
        throw new LakescopeError(
          'changed',
          `${facts.path}: Another program removed it while the job ran. Run the job again.`,
        );
      throw error instanceof LakescopeError ? about(facts.path, error) : error;
    });
  }
}
