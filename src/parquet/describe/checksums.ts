import crc32 from 'crc-32';
import { tolerate } from '../../common/errors';
import type { Task } from '../../common/task';
import { readChunks } from '../chunks';
import type { ParquetFile } from '../file';
import { PageSource } from '../pages/header';

const MAX_LISTED = 200;

export interface ChecksumReport {
  matched: number;
  mismatched: number;
  withoutChecksum: number;
  encryptedChunks: number;
  /** Chunks whose pages could not be followed to the end. */
  unreadableChunks: number;
  /** The first of the mismatches and unreadable chunks. */
  failures: { rowGroup: number; path: string[]; message: string }[];
}

const hex = (checksum: number): string => (checksum >>> 0).toString(16).padStart(8, '0');

export async function checkChecksums(file: ParquetFile, task: Task): Promise<ChecksumReport> {
  const report: ChecksumReport = {
    matched: 0,
    mismatched: 0,
    withoutChecksum: 0,
    encryptedChunks: 0,
    unreadableChunks: 0,
    failures: [],
  };
  for (const group of file.footer.rowGroups) {
    for (const chunk of readChunks(file.footer, group)) {
      const fail = (message: string): void => {
        if (report.failures.length < MAX_LISTED)
          report.failures.push({ rowGroup: group.index, path: chunk.leaf.path, message });
      };
      if (chunk.encrypted) {
        report.encryptedChunks++;
        continue;
      }
      try {
        const source = new PageSource(file, chunk);
        for await (const header of source.headers()) {
          task.report('Checking page checksums', header.offset, file.footer.offset);
          await task.checkpoint();
          if (header.checksum === undefined) {
            report.withoutChecksum++;
            continue;
          }
          const actual = hex(crc32.buf(await source.body(header)));
          const matches = actual === hex(header.checksum);
          report[matches ? 'matched' : 'mismatched']++;
          if (!matches)
            fail(
              `The page at byte ${header.offset} has checksum ${actual}, but was written with ${hex(header.checksum)}.`,
            );
        }
      } catch (error) {
        fail(tolerate(error).message);
        report.unreadableChunks++;
      }
    }
  }
  return report;
}
