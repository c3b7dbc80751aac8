// An order-independent checksum of rows. Both sides are read under a mask, so it covers every stored bit of every value.
import fs from 'node:fs';
import { at } from '../../common/errors';
import { records, type SqlSession } from '../../engines/engine';
import { readChunks } from '../../parquet/chunks';
import type { Footer } from '../../parquet/footer';
import type { Schema } from '../../parquet/schema';
import { required } from '../../parquet/thrift';
import { encodedMetadata } from '../../parquet/write/chunk-copy';
import type { WrittenFile } from '../../parquet/write/file-writer';
import { footerBytes } from '../../parquet/write/footer';
import { i64, list, patched, struct } from '../../parquet/write/thrift';
import { maskOf, type Mask } from './mask';
import { scanOf } from './masked-rows';
import { failedVerification, requireAsWritten, requireEqual, withWritten } from './verify-file';

export type Checksum = Record<'rows' | 'checksum', string>;

/** Selects a `Checksum` of these fields. */
export function checksumSql(schema: Schema, fields: number[]): string {
  const values = fields.map((index) => {
    const field = at(schema.fields, index);
    // As text, because DuckDB's hash does not tell a null struct from one of nulls, nor every empty list from none.
    return field.kind === 'leaf' && field.repetition !== 'REPEATED' ? `c${index}` : `CAST(c${index} AS VARCHAR)`;
  });
  // Hashed twice, so that values which trade places between rows do not cancel out.
  return `count(*) AS rows, sum(hash(hash(${values.join(', ')}))) AS checksum`;
}

/** A footer that shows the same pages, where they lie, under the mask. */
function maskedFooter(footer: Footer, mask: Mask): Buffer {
  const rowGroups = footer.rowGroups.map((group) => {
    const chunks = encodedMetadata(group.encodedChunks).map((metadata, index) =>
      struct({
        2: i64(0),
        3: patched(metadata, {
          ...required(mask.leaves.get(index), 'a column').metadata,
          14: undefined,
          15: undefined,
        }),
      }),
    );
    return struct({ 1: list(chunks), 2: i64(group.uncompressedBytes), 3: i64(group.rows) });
  });
  return footerBytes(
    { formatVersion: 1, schema: mask.schema, keyValues: [], createdBy: undefined, columnOrders: undefined },
    rowGroups,
    footer.rows,
  );
}

/** Adds each leaf's values, nulls and empty lists to `entries`. DuckDB has no part in that count. */
export async function verifyRows(
  session: SqlSession,
  written: WrittenFile[],
  schema: Schema,
  expected: Checksum,
  entries: number[],
): Promise<void> {
  const mask = maskOf(schema);
  for (const each of written) {
    // Readers go by a file's last footer, so a second one saves a copy. It is cut off again below.
    const footer = await withWritten(each, schema, ({ source, footer: real }) => {
      requireEqual('its size', source.size, each.bytes);
      for (const chunk of real.rowGroups.flatMap((group) => readChunks(real, group)))
        entries[chunk.leaf.index] = (entries[chunk.leaf.index] ?? 0) + chunk.values;
      return Promise.resolve(maskedFooter(real, mask));
    });
    fs.appendFileSync(each.path, footer);
  }
  const sql = `SELECT ${checksumSql(schema, [...schema.fields.keys()])} FROM ${scanOf(written.map((each) => each.path))}`;
  const [found] = await records<Checksum>(session, sql).catch((error: unknown) => {
    if (!(error instanceof Error) || 'code' in error || /^(Out of Memory|INTERRUPT)/i.test(error.message)) throw error;
    throw failedVerification(`it cannot be read (${error.message.split('\n')[0] ?? ''})`);
  });
  requireEqual('the row count', found?.rows, expected.rows);
  if (found?.checksum !== expected.checksum)
    throw failedVerification("its rows' checksum is not that of the old files");
  for (const each of written) {
    fs.truncateSync(each.path, each.bytes);
    await requireAsWritten(each);
  }
}
