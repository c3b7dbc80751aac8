import { distinct } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { identifier } from '../../engines/sql';
import type { Job } from '../../pipelines/job';
import { DATASETS } from '../datasets';
import type { Project } from '../project';
import { derive, type DerivedResult } from './derive';
import { FINAL_LAYOUT } from './final-index';

/** Each reference table, its key, and the column of the final index that names it. */
const REFERENCES = [
  ['users', 'user_id', 'user_id'],
  ['merchants', 'merchant_id', 'merchant_id'],
  ['policies', 'policy_id', 'policy_id'],
  ['riskRules', 'rule_id', 'reason_code'],
] as const;

const JOINED = `
  SELECT final_index.*, user_name, merchant_name, policy_name, description AS reason_description,
         ${REFERENCES.map(([key, column]) => `${DATASETS[key].name}.${column} AS found_in_${DATASETS[key].name}`).join(', ')}
  FROM final_index
  ${REFERENCES.map(([key, column, reference]) => `LEFT JOIN ${DATASETS[key].name} ON ${DATASETS[key].name}.${column} = final_index.${reference}`).join('\n')}`;

export function buildEnrichedIndex(job: Job, project: Project): Promise<DerivedResult> {
  const { columns, codec, fileSize, files } = project.payments.enrich;
  const partitionBy = distinct(project.payments.enrich.partitionBy);
  const selected = distinct([...columns, ...partitionBy]);
  const key = selected.includes('transaction_id')
    ? 'transaction_id'
    : selected.find((column) => !partitionBy.some((name) => name === column));
  return derive(job, project, {
    step: 'Enriched index',
    output: 'enriched_index',
    layout: {
      partitionBy: partitionBy.map((name) => [name, name === 'trans_date' ? 'DATE' : 'VARCHAR']),
      codec,
      split: key ? { key, files, maxBytes: fileSize } : undefined,
    },
    from: { name: 'final_index', layout: FINAL_LAYOUT, stage: 'final-index' },
    lookups: REFERENCES.map(([name]) => name),
    settings: selected,
    transactions: 'count(*)',
    plan: async (inputs) => {
      if (!key) throw new LakescopeError('config', 'enrich.columns needs a column that is not in enrich.partitionBy.');
      for (const [name, column] of REFERENCES) await inputs.lookup(name, column);
      await inputs.session.defineView('joined', JOINED);
      const misses = REFERENCES.map(
        ([name, , reference]) =>
          [DATASETS[name].name, `${reference} IS NOT NULL AND found_in_${DATASETS[name].name} IS NULL`] as const,
      );
      return {
        query: `SELECT ${selected.map(identifier).join(', ')} FROM joined`,
        missesFrom: 'joined',
        misses: Object.fromEntries(misses),
      };
    },
  });
}
