import { groupBy } from '../../common/collections';
import { at } from '../../common/errors';
import { plural } from '../../common/format';
import { withParquetFile } from '../../parquet/file';
import type { Schema } from '../../parquet/schema';
import type { DataFile } from '../../tables/table';
import { listed, tableRule } from '../rule';
import { differenceText, schemaDifferences } from '../schema-changes';

const MAX_SCHEMAS = 50;

/** Many readers take the first file's schema for all, and drop or cast the rest without a word. A table format handles this itself. */
export default tableRule({
  id: 'schema-drift',
  severity: 'warning',
  thresholds: {},
  async check({ table, nameOf }) {
    const [usual = [], ...others] = [...groupBy(table.files, (file) => file.summary.schema.fingerprint).values()].sort(
      (a, b) => b.length - a.length,
    );
    if (others.length === 0 || table.declaredFields) return undefined;
    const schemaOf = (files: DataFile[]): Promise<Schema> =>
      withParquetFile(at(files, 0).path, ({ footer }) => footer.schema);
    const base = await schemaOf(usual);
    const drifts = [];
    for (const files of others.slice(0, MAX_SCHEMAS)) {
      const differences = schemaDifferences(base, await schemaOf(files));
      drifts.push({ files, differences, isCompatible: differences.every(({ compatible }) => compatible) });
    }
    const isCompatible = drifts.every((drift) => drift.isCompatible);
    return {
      message: `The files have ${others.length + 1} schemas, which are ${isCompatible ? 'compatible for a reader that merges them' : 'not compatible'}.`,
      evidence: listed(
        drifts
          .sort((a, b) => Number(a.isCompatible) - Number(b.isCompatible))
          .map(({ files, differences, isCompatible: is }) => {
            const which =
              files.length > 1
                ? `${nameOf(at(files, 0))}, like ${plural(files.length - 1, 'other file')},`
                : nameOf(at(files, 0));
            return `${is ? 'Compatible' : 'Not compatible'}: ${which} ${differences.map(differenceText).join('; ') || 'differs in how it marks its nested fields'}`;
          }),
      ),
      severity: isCompatible ? undefined : 'error',
      gain: isCompatible
        ? 'No column is missed by a reader that goes by one file.'
        : 'Queries that neither fail nor cast values in silence.',
    };
  },
});
