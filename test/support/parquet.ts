import { DuckDBInstance } from '@duckdb/node-api';
import { parquetWriteBuffer } from 'hyparquet-writer';

/** A Parquet file with these columns; their types follow from the values. */
export function parquet(columns: Record<string, unknown[]>, options = {}, columnOptions = {}) {
  const columnData = Object.entries(columns).map(([name, data]) => ({ name, data, ...columnOptions }));
  return Buffer.from(parquetWriteBuffer({ columnData, ...options }));
}

export const range = (length: number, start = 0) => Array.from({ length }, (_, index) => start + index);

export async function duckdb(sql: string) {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

export function footerOffset(file: Buffer) {
  return file.length - 8 - file.readUInt32LE(file.length - 8);
}
