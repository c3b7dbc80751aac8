// Giving a file that Spark wrote its real names, annotations, field ids and keys. Only its footer is written again.
import { at } from '../../common/errors';
import { readChunks } from '../../parquet/chunks';
import type { Footer, SortingColumn } from '../../parquet/footer';
import type { Schema } from '../../parquet/schema';
import { replaceFooter } from '../../parquet/write/replace-footer';
import { elementsOf, physicalType, schemaOf } from '../../parquet/write/schema';
import { binary, i32, list } from '../../parquet/write/thrift';
import { withInput } from '../facts';
import type { Group } from '../group';
import { describerOf } from '../stage/merge';
import { failedVerification } from '../stage/verify-file';

/** The wanted schema, with decimals stored as Spark stored them. Throws unless Spark's pages fit it. */
function schemaFor(wanted: Schema, { leaves }: Schema): Schema {
  if (leaves.length !== wanted.leaves.length) throw failedVerification('Spark wrote other columns than it was given');
  const fields = elementsOf(wanted, (leaf) => {
    const written = at(leaves, leaf.index);
    const isStoredAlike = written.physicalType === leaf.physicalType && written.typeLength === leaf.typeLength;
    const hasSameLevels =
      written.definitionLevel === leaf.definitionLevel && written.repetitionLevel === leaf.repetitionLevel;
    if (
      !hasSameLevels ||
      !(isStoredAlike || JSON.stringify(written.logicalType) === JSON.stringify(leaf.logicalType ?? null))
    )
      throw failedVerification(`Spark wrote column "${leaf.path.join('.')}" in another shape than it was given`);
    return isStoredAlike
      ? undefined
      : { 1: physicalType(written.physicalType), 2: written.typeLength > 0 ? i32(written.typeLength) : undefined };
  });
  return schemaOf(fields, wanted);
}

/** Returns the new footer, as it is read back. Each leaf's values, nulls and empty lists are added to `entries`. */
export async function relabel(
  file: string,
  group: Group,
  sorting: SortingColumn[],
  entries: number[],
): Promise<Footer> {
  await withInput({ path: file }, (raw) => {
    const schema = schemaFor(group.reshape.output, raw.footer.schema);
    return replaceFooter(raw, { ...describerOf(group, raw.footer)(raw.footer.rows), schema }, sorting, ({ leaf }) => ({
      3: list(at(schema.leaves, leaf.index).path.map(binary)),
    }));
  });
  const footer = await withInput({ path: file }, (relabelled) => Promise.resolve(relabelled.footer));
  for (const chunk of footer.rowGroups.flatMap((rowGroup) => readChunks(footer, rowGroup)))
    entries[chunk.leaf.index] = (entries[chunk.leaf.index] ?? 0) + chunk.values;
  return footer;
}
