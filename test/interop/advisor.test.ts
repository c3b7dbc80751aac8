// The rules about how a writer was set up, on tables that pyarrow wrote so.
import { describe, expect, test } from 'vitest';
import { checkRule, findingsOf, PYARROW_RULES, type Case } from '../advisor/lakes';
import { hasPython, python } from '../support/python';
import { tempFolder } from '../support/temp';

const written =
  (options = {}) =>
  () => {
    const lake = tempFolder();
    python('write_advised_table.py', lake, JSON.stringify({ dictionary_pagesize_limit: 4 << 20, ...options }));
    return lake;
  };
const common = { good: written(), fix: 'Re-encode', isSampled: true };

const CASES: Record<string, Case> = {
  'page-size': { ...common, bad: written({ data_page_size: 256, write_batch_size: 32 }), says: /average under 4 KB/ },
  'no-dictionary': {
    ...common,
    bad: written({ use_dictionary: false }),
    says: /without a dictionary in (price, )?city\./,
  },
  'dictionary-overflow': {
    ...common,
    bad: written({ dictionary_pagesize_limit: 1 << 20 }),
    says: /filled up in page,/,
  },
  'missing-statistics': {
    ...{ ...common, isSampled: false },
    ...{ bad: written({ write_statistics: ['id', 'page'] }), says: /missing for reference, price, city\./ },
  },
};

describe.skipIf(!hasPython)('the advisor, on what pyarrow writes', () => {
  test.each(PYARROW_RULES)('%s finds its fault, spares a healthy lake, and is cleared by its fix', (rule) =>
    checkRule(rule, CASES[rule]),
  );

  test('a healthy table has no finding of any rule', async () => {
    expect(await findingsOf(written()())).toEqual([]);
  });
});
