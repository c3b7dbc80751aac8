import { plural } from '../../src/common/format';
import type { Job } from '../shared/use-job';

export function undoCommit(job: Job, commit: string): Promise<unknown> {
  return job.start('Undoing', 'undo', { commit }, ({ restored, notes }) =>
    [`Undone: ${plural(restored.files, 'file')} restored, byte for byte.`, ...notes].join(' '),
  );
}
