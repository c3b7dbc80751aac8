// Brings a text file into the one form that the engine reads without guessing: UTF-8 with line feeds.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream';
import zlib from 'node:zlib';
import { hasCode, LakescopeError, messageOf } from '../../common/errors';
import { KB, MB } from '../../common/format';
import type { Task } from '../../common/task';
import { errorCodeOf } from '../../storage/durable';
import { storageError } from '../../storage/files';

const HEAD_LENGTH = 256 * KB;
const LEGACY_ENCODING = 'windows-1252';

export interface TextFile {
  /** The file itself, or a converted copy. */
  path: string;
  head: string;
  note?: string;
}

async function* chunksOf(file: string, task: Task): AsyncGenerator<Buffer> {
  const raw = fs.createReadStream(file, { highWaterMark: MB });
  try {
    for await (const chunk of /\.gz$/i.test(file)
      ? pipeline(raw, zlib.createGunzip({ chunkSize: MB }), () => undefined)
      : raw) {
      await task.checkpoint();
      yield chunk as Buffer;
    }
  } catch (error) {
    throw errorCodeOf(error)?.startsWith('Z_')
      ? new LakescopeError('damaged', `Damaged gzip file: ${messageOf(error)}.`)
      : storageError(error);
  }
}

/** From a byte-order mark, or from the zero bytes that UTF-16 puts beside ASCII. */
function markedEncoding(start: Buffer): string | undefined {
  const head = start.toString('latin1', 0, 4);
  if (head.startsWith('PK\x03\x04') || head === '\xd0\xcf\x11\xe0')
    throw new LakescopeError('unsupported', 'This is a workbook or an archive, not text. Save it as CSV.');
  if (head === '\xff\xfe\0\0' || head === '\0\0\xfe\xff')
    throw new LakescopeError('unsupported', 'This is UTF-32 text. Save it as UTF-8.');
  if (head.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (head.startsWith('\xff\xfe') || (start[0] !== 0 && start[1] === 0)) return 'utf-16le';
  return head.startsWith('\xfe\xff') || (start[0] === 0 && start[1] !== 0) ? 'utf-16be' : undefined;
}

/** Some Node releases decode windows-1252 as Latin-1, unless they are told that more is coming. */
async function* textOf(file: string, encoding: string, task: Task): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  try {
    for await (const chunk of chunksOf(file, task)) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (error) {
    throw error instanceof TypeError
      ? new LakescopeError('config', `It is not ${encoding} text. Set its "encoding" in lakescope.yaml.`)
      : error;
  }
}

/** Without byte-order marks, a DOS end-of-file mark, or carriage returns. */
const UNWANTED = new RegExp(`[\r\ufeff${String.fromCharCode(0x1a)}]`);

async function* cleaned(texts: AsyncIterable<string>): AsyncGenerator<string> {
  let afterReturn = false;
  for await (const text of texts) {
    yield (afterReturn ? text.replace(/^\r*\n/, '') : text)
      .replace(/\r+\n|\r/g, '\n')
      .replace(new RegExp(UNWANTED, 'g'), '');
    afterReturn = text === '' ? afterReturn : text.endsWith('\r');
  }
}

async function isPlain(file: string, task: Task): Promise<boolean> {
  let plain = !/\.gz$/i.test(file);
  for await (const text of textOf(file, 'utf-8', task)) plain &&= !UNWANTED.test(text);
  return plain;
}

async function firstOf<T>(items: AsyncIterable<T>): Promise<T | undefined> {
  for await (const item of items) return item;
  return undefined;
}

export async function prepareText(
  file: string,
  declared: string | undefined,
  scratch: string,
  task: Task,
): Promise<TextFile> {
  let encoding = markedEncoding((await firstOf(chunksOf(file, task))) ?? Buffer.alloc(0)) ?? declared;
  let note: string | undefined;
  let usable = false;
  if (encoding === undefined) {
    const plain = await isPlain(file, task).catch((error: unknown) =>
      hasCode(error, 'config') ? undefined : Promise.reject(error as Error),
    );
    usable = plain === true;
    encoding = plain === undefined ? LEGACY_ENCODING : 'utf-8';
    if (plain === undefined)
      note = `${path.basename(file)} is not UTF-8, and was read as ${LEGACY_ENCODING}. If that is wrong, set its "encoding".`;
  }
  const ready = usable ? file : path.join(scratch, `${randomUUID()}.txt`);
  if (!usable) await fs.promises.writeFile(ready, cleaned(textOf(file, encoding, task)));
  return { path: ready, head: ((await firstOf(textOf(ready, 'utf-8', task))) ?? '').slice(0, HEAD_LENGTH), note };
}
