// Why a file that does not end like Parquet cannot be read.
import { LakescopeError, type Fact } from '../common/errors';
import { formatBytes, plural } from '../common/format';
import { asBuffer, textOrHex } from '../storage/bytes';
import type { ByteSource } from '../storage/files';
import { ENCRYPTION_ALGORITHMS, nameOf } from './enums';
import { Malformed, ThriftReader } from './thrift';

const RECENT_MS = 5 * 60_000;

/** Matched against the first bytes, read as Latin-1. */
const SIGNATURES: [start: string, kind: string][] = [
  ['\x1f\x8b', 'a gzip archive; unpack it first'],
  ['PK\x03\x04', 'a zip archive; unpack it first'],
  ['\x28\xb5\x2f\xfd', 'a zstd archive; unpack it first'],
  ['ARROW1', 'an Arrow (Feather) file'],
  ['ORC', 'an ORC file'],
  ['Obj\x01', 'an Avro file'],
  ['SQLite format', 'a SQLite database'],
];

function guessContent(head: string): string | undefined {
  const known = SIGNATURES.find(([start]) => head.startsWith(start));
  if (known) return known[1];
  if (/^\0+$/.test(head)) return 'zero bytes only, as an interrupted copy or download leaves';
  if (/[^\t\n\r\x20-\xff]/.test(head)) return undefined;
  if (/^\s*</.test(head)) return 'HTML or XML, such as an error page saved by a download';
  return /^\s*[[{]/.test(head) ? 'JSON text' : 'plain text, such as CSV';
}

export async function diagnose(source: ByteSource): Promise<LakescopeError> {
  const recent = Date.now() - source.modifiedMs < RECENT_MS;
  const nextStep = recent
    ? 'If a writer is still at work, wait for it; otherwise copy or write the file again.'
    : 'Copy or write the file again.';
  if (source.size === 0) return new LakescopeError('empty', `The file is empty (0 bytes). ${nextStep}`);

  const head = asBuffer(await source.read(0, Math.min(source.size, 256))).toString('latin1');
  if (['PAR1', 'PARE'].some((magic) => magic.startsWith(head.slice(0, 4)))) {
    return new LakescopeError(
      'truncated',
      `Truncated or half-written: it starts like Parquet but ends after ${plural(source.size, 'byte')} without a footer. ${nextStep}`,
    );
  }
  if (/^version https:\/\/(git-lfs|hawser)\./.test(head)) {
    const size = /^size (\d+)/m.exec(head)?.[1];
    const data = size ? `${formatBytes(Number(size))} of data` : 'the data';
    return new LakescopeError(
      'lfs-pointer',
      `This is a Git LFS pointer to ${data}, not the data itself. Run "git lfs pull".`,
    );
  }
  const guess = guessContent(head);
  return new LakescopeError(
    'not-parquet',
    `Not a Parquet file: ${guess ? `it looks like ${guess}` : 'it neither starts nor ends with PAR1'}.`,
  );
}

/** An encrypted footer is preceded by a little plain metadata, which is all there is to show. */
export function encryptedFooterError(source: ByteSource, footer: Uint8Array): LakescopeError {
  const facts: Fact[] = [
    { label: 'File size', value: plural(source.size, 'byte') },
    { label: 'Encrypted footer', value: plural(footer.length, 'byte') },
  ];
  try {
    const crypto = new ThriftReader(footer).struct();
    facts.push({ label: 'Algorithm', value: nameOf(ENCRYPTION_ALGORITHMS, crypto.struct(1)?.member) });
    const key = crypto.bytes(2);
    if (key) facts.push({ label: 'Footer key metadata', value: textOrHex(key) });
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
  }
  return new LakescopeError(
    'encrypted',
    'The footer is encrypted, so the schema, statistics and rows need its key. Lakescope does not decrypt: read the file with a tool that has the key.',
    facts,
  );
}
