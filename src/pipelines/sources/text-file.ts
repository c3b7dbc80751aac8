// Brings a text file into the one form that the engine reads without guessing: UTF-8 with line feeds.
import { isAscii } from 'node:buffer';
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
const NAME_THE_ENCODING = 'Set its "encoding" in lakescope.yaml, or pass --encoding.';
/** Of bytes read as Latin-1: three high ones in a row, as other scripts have, or a character in UTF-8. */
const NOT_WESTERN = /[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]/;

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
      ? new LakescopeError('config', `It is not ${encoding} text. ${NAME_THE_ENCODING}`)
      : error;
  }
}

/** Without byte-order marks, a DOS end-of-file mark, NUL padding, or carriage returns. */
const UNWANTED = new RegExp(`[\r\ufeff${String.fromCharCode(0x1a, 0)}]`);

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

/** Western text is the only guess worth making; for anything else the user must name the code page. */
async function requireWestern(file: string, task: Task): Promise<void> {
  let line = 1;
  for await (const chunk of chunksOf(file, task)) {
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

async function isAllAscii(file: string, task: Task): Promise<boolean> {
  for await (const chunk of chunksOf(file, task)) if (!isAscii(chunk)) return false;
  return true;
}

/** The engine's complaint about a text file, as the fault of that file. Its first line alone would not name the cause. */
export function textFault(error: unknown): unknown {
  const message = error instanceof LakescopeError ? '' : messageOf(error);
  const line = /CSV Error on Line: (\d+)/.exec(message)?.[1];
  if (line !== undefined || /CSV Parser state machine/.test(message)) {
    const cause = /Maximum line size/.test(message)
      ? 'is too long, or has a quote that never closes'
      : /Expected Number of Columns/.test(message)
        ? 'has far more fields than the header'
        : 'has a quote that never closes, or text after a closing quote';
    return new LakescopeError('damaged', `${line === undefined ? 'A line' : `Line ${line}`} ${cause}.`);
  }
  const json = /(?:Malformed|Invalid) JSON.*?(at byte \d+|$)/m.exec(message);
  return json
    ? new LakescopeError('damaged', `It is not valid JSON${json[1] ? ` ${json[1]} of a record` : ''}.`)
    : error;
}

export async function prepareText(
  file: string,
  declared: string | undefined,
  scratch: string,
  task: Task,
): Promise<TextFile> {
  let encoding = markedEncoding((await firstOf(chunksOf(file, task))) ?? Buffer.alloc(0));
  let note: string | undefined;
  let usable = false;
  if (encoding === undefined) {
    const plain = await isPlain(file, task).catch((error: unknown) =>
      hasCode(error, 'config') ? undefined : Promise.reject(error as Error),
    );
    // Text in a code page is hardly ever valid UTF-8, so the declared encoding is then meant for another file.
    const isUtf8 = plain !== undefined && (declared === undefined || !(await isAllAscii(file, task)));
    usable = isUtf8 && plain;
    encoding = isUtf8 ? 'utf-8' : (declared ?? LEGACY_ENCODING);
    if (!isUtf8 && declared === undefined) {
      await requireWestern(file, task);
      note = `${path.basename(file)} is not UTF-8, and was read as ${LEGACY_ENCODING}. If that is wrong, set its "encoding".`;
    }
  }
  const ready = usable ? file : path.join(scratch, `${randomUUID()}.txt`);
  if (!usable) await fs.promises.writeFile(ready, cleaned(textOf(file, encoding, task)));
  return { path: ready, head: ((await firstOf(textOf(ready, 'utf-8', task))) ?? '').slice(0, HEAD_LENGTH), note };
}
