import path from 'node:path';
import type { Subject, ViewAction } from '../../api/types';
import { plural } from '../../common/format';
import type { Jobs } from '../jobs';
import { askWhereToSave, tellExported } from './export-files';

export async function exportResults(
  jobs: Jobs,
  subject: Subject,
  { filter, unmasked }: Extract<ViewAction, { name: 'exportResults' }>,
): Promise<void> {
  const name = filter.table ?? (filter.exceptions ? 'exceptions' : 'transactions');
  const target = await askWhereToSave(subject.path, `${path.basename(name)}.csv`, 'CSV');
  if (!target) return;
  const { rows } = await jobs.run('Exporting', 'exportResults', {
    path: subject.path,
    filter,
    unmasked,
    file: target.fsPath,
  });
  tellExported(plural(rows, 'row'), target);
}
