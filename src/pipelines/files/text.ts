// A text file's characters, whatever its compression, encoding and line ends.
import { isAscii } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream';
import zlib from 'node:zlib';
import { Decompress } from 'fzstd';
import { drain } from '../../common/collections';
import { hasCode, LakescopeError, messageOf } from '../../common/errors';
import { KB, MB } from '../../common/format';
import type { Task } from '../../common/task';
import { asBuffer } from '../../storage/bytes';
import { errorCodeOf } from '../../storage/durable';
import { storageError, withFile } from '../../storage/files';
import type { FileOptions } from './records';

const LEGACY_ENCODING = 'windows-1252';
const NAME_THE_ENCODING = 'Set its "encoding" in lakescope.yaml, or pass --encoding.';
/** Of bytes read as Latin-1: three high ones in a row, as other scripts have, or a character in UTF-8. */
const NOT_WESTERN = /[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]/;
/** Byte-order marks, a DOS end-of-file mark and NUL padding. Inside a line they are data. */
const MARKS = `[\ufeff${String.fromCharCode(0x1a, 0)}]+`;
const [LEADING_MARKS, MARKS_AFTER_LINE] = [new RegExp(`^${MARKS}`), new RegExp(`\n${MARKS}`, 'g')];
/** Few enough records at a time that they die young. */
const CHUNK_BYTES = 64 * KB;
const HEAD_BYTES = 4 * MB;

export interface TextFile {
  encoding: string;
  note?: string;
  /** With line feeds for line ends. */
  chunks(): AsyncIterable<string>;
}

export async function startOf(file: string, length = 64): Promise<Buffer> {
  return asBuffer(await withFile(file, (source) => source.read(0, Math.min(length, source.size))));
}

export function compressionOf(start: Buffer): 'gzip' | 'zstd' | undefined {
  const hex = start.toString('hex', 0, 4);
  return hex.startsWith('1f8b') ? 'gzip' : /^(28b52ffd|5.2a4d18)/.test(hex) ? 'zstd' : undefined;
}

async function* unzstd(file: string): AsyncGenerator<Buffer> {
  const pieces: Buffer[] = [];
  const stream = new Decompress((piece) => void pieces.push(Buffer.from(piece)));
  const push = (bytes: Uint8Array, isLast: boolean): Buffer[] => {
    try {
      stream.push(bytes, isLast);
    } catch (error) {
      throw new LakescopeError('damaged', `Damaged zstd file: ${messageOf(error)}.`);
    }
    return pieces.splice(0);
  };
  // Little at a time, as a few bytes can stand for very many.
  for await (const chunk of fs.createReadStream(file, { highWaterMark: 4 * KB })) yield* push(chunk as Buffer, false);
  yield* push(new Uint8Array(0), true);
}

async function* bytesOf(file: string, task: Task, limit = Infinity): AsyncGenerator<Buffer> {
  const compression = compressionOf(await startOf(file));
  const raw = (): fs.ReadStream => fs.createReadStream(file, { highWaterMark: CHUNK_BYTES });
  const chunks =
    compression === 'zstd'
      ? unzstd(file)
      : compression
        ? pipeline(raw(), zlib.createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)
        : raw();
  let read = 0;
  try {
    for await (const chunk of chunks as AsyncIterable<Buffer>) {
      await task.checkpoint();
      yield chunk;
      if ((read += chunk.length) > limit) return;
    }
  } catch (error) {
    if (error instanceof LakescopeError) throw error;
    throw errorCodeOf(error)?.startsWith('Z_')
      ? new LakescopeError('damaged', `Damaged gzip file: ${messageOf(error)}.`)
      : storageError(error);
  }
}

/** From a byte-order mark, or from the zero bytes that UTF-16 puts beside ASCII. */
function markedEncoding(start: Buffer): string | undefined {
  const head = start.toString('latin1', 0, 4);
  if (head === '\xff\xfe\0\0' || head === '\0\0\xfe\xff')
    throw new LakescopeError('unsupported', 'This is UTF-32 text. Save it as UTF-8.');
  if (head.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (head.startsWith('\xff\xfe') || (start[0] !== 0 && start[1] === 0)) return 'utf-16le';
  return head.startsWith('\xfe\xff') || (start[0] === 0 && start[1] !== 0) ? 'utf-16be' : undefined;
}

/** Some Node releases decode windows-1252 as Latin-1, unless they are told that more is coming. */
async function* decoded(bytes: AsyncIterable<Buffer>, encoding: string, isWhole = true): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  try {
    for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
    if (isWhole) yield decoder.decode();
  } catch (error) {
    throw error instanceof TypeError
      ? new LakescopeError('config', `It is not ${encoding} text. ${NAME_THE_ENCODING}`)
      : error;
  }
}

async function* cleaned(texts: AsyncIterable<string>): AsyncGenerator<string> {
  let last = '\n';
  let held = '';
  for await (const next of texts) {
    let text = held + next;
    // What may be the file's last bytes, or half of a line end, waits for what follows.
    let end = text.length;
    while (end > Math.max(0, text.length - MB) && '\r\x1a\0'.includes(text.charAt(end - 1))) end--;
    [text, held] = [text.slice(0, end), text.slice(end)];
    if (text.includes('\r')) text = text.replace(/\r+\n|\r/g, '\n');
    text = (last === '\n' ? text.replace(LEADING_MARKS, '') : text).replace(MARKS_AFTER_LINE, '\n');
    last = text.at(-1) ?? last;
    yield text;
  }
  if (held.includes('\r')) yield '\n';
}

export async function firstOf<T>(items: AsyncIterable<T>): Promise<T | undefined> {
  for await (const item of items) return item;
  return undefined;
}

/** Western text is the only guess worth making; for anything else the user must name the code page. */
async function requireWestern(bytes: AsyncIterable<Buffer>): Promise<void> {
  let line = 1;
  for await (const chunk of bytes) {
    const text = chunk.toString('latin1');
    const found = NOT_WESTERN.exec(text);
    line += text.slice(0, found?.index).split('\n').length - 1;
    if (found)
      throw new LakescopeError(
        'config',
        `It is not UTF-8, and line ${line} does not look like ${LEGACY_ENCODING}. ${NAME_THE_ENCODING}`,
      );
  }
}

async function kindOfBytes(bytes: AsyncIterable<Buffer>, isWhole: boolean): Promise<'ascii' | 'utf-8' | 'other'> {
  let kind: 'ascii' | 'utf-8' = 'ascii';
  async function* fromFirstHighByte(): AsyncGenerator<Buffer> {
    for await (const chunk of bytes) {
      if (!isAscii(chunk)) kind = 'utf-8';
      if (kind !== 'ascii') yield chunk;
    }
  }
  try {
    await drain(decoded(fromFirstHighByte(), 'utf-8', isWhole));
    return kind;
  } catch (error) {
    if (hasCode(error, 'config')) return 'other';
    throw error;
  }
}

export function isEncoding(label: string): boolean {
  try {
    return Boolean(new TextDecoder(label));
  } catch {
    return false;
  }
}

export async function openText(
  file: string,
  { encoding: declared, headOnly }: FileOptions,
  task: Task,
): Promise<TextFile> {
  const bytes = (): AsyncIterable<Buffer> => bytesOf(file, task, headOnly ? HEAD_BYTES : Infinity);
  let encoding = markedEncoding((await firstOf(bytes())) ?? Buffer.alloc(0));
  let note: string | undefined;
  if (encoding === undefined) {
    const kind = await kindOfBytes(bytes(), !headOnly);
    // Text in a code page is hardly ever valid UTF-8, so the declared encoding is then meant for another file.
    encoding = kind === 'utf-8' ? kind : (declared ?? (kind === 'ascii' ? 'utf-8' : LEGACY_ENCODING));
    if (kind === 'other' && declared === undefined) {
      await requireWestern(bytes());
      note = `${path.basename(file)} is not UTF-8, and was read as ${LEGACY_ENCODING}. If that is wrong, set its "encoding".`;
    }
  }
  return { encoding, note, chunks: () => cleaned(decoded(bytesOf(file, task), encoding)) };
}
