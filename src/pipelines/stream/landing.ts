// A folder of JSON Lines files as a stream. A file's offset is the number of bytes read from it.
import { createHash } from 'node:crypto';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod/mini';
import { naturalOrder } from '../../common/collections';
import { about, hasCode, LakescopeError } from '../../common/errors';
import { formatBytes } from '../../common/format';
import { asBuffer } from '../../storage/bytes';
import { statIfExists, withFile, type ByteSource } from '../../storage/files';
import { visibleFiles } from '../../tables/commit/writer';
import { checked } from '../../tables/log-text';
import type { Sink, StreamSource } from './micro-batches';
import { MAX_MESSAGE_BYTES } from './spool';

const POLL_MS = 250;
const MARK_BYTES = 1024;
const WINDOW_BYTES = MAX_MESSAGE_BYTES + 2;
const LINE_FEED = 0x0a;

/** `mark` is a hash of the start and the end of what was read, by which a file is known again. */
const place = z.object({ offset: z.int(), mark: z.string() });
const landingPosition = z.array(z.tuple([z.string(), place]));
type Place = z.infer<typeof place>;

export interface LandingOptions {
  folder: string;
  start: 'earliest' | 'latest';
  untilCaughtUp: boolean;
  acceptLostOffsets: boolean;
  note: (text: string) => void;
}

async function markOf(file: ByteSource, offset: number): Promise<string> {
  const length = Math.min(MARK_BYTES, offset);
  return createHash('sha256')
    .update(await file.read(0, length))
    .update(await file.read(offset - length, length))
    .digest('hex')
    .slice(0, 16);
}

async function continues(file: ByteSource, { offset, mark }: Place): Promise<boolean> {
  return offset <= file.size && (await markOf(file, offset)) === mark;
}

/** A last line without a line feed may still be being written. A whole JSON object cannot be half of another. */
function isWholeObject(line: Buffer): boolean {
  try {
    return typeof JSON.parse(line.toString('utf8').trim()) === 'object';
  } catch {
    return false;
  }
}

async function endOfLine(file: ByteSource, from: number): Promise<number | undefined> {
  for (let offset = from; offset < file.size; offset += WINDOW_BYTES) {
    const found = (await file.read(offset, Math.min(WINDOW_BYTES, file.size - offset))).indexOf(LINE_FEED);
    if (found >= 0) return offset + found + 1;
  }
  return undefined;
}

function addLines(sink: Sink, name: string, offset: number, lines: Buffer): void {
  for (let start = offset === 0 && lines.toString('latin1', 0, 3) === '\xef\xbb\xbf' ? 3 : 0; start < lines.length;) {
    const feed = lines.indexOf(LINE_FEED, start);
    const end = feed < 0 ? lines.length : feed;
    const line = lines.subarray(start, lines[end - 1] === 0x0d ? end - 1 : end);
    if (line[0] === 0x7b || line.toString('latin1').trim() !== '') sink.spool.add(name, BigInt(offset + start), line);
    start = end + 1;
  }
}

export class LandingSource implements StreamSource {
  readonly key = 'landing';
  private places = new Map<string, Place>();
  /** Files that need no second look until they change. */
  private readonly seen = new Map<string, string>();
  private unreadBytes = 0;

  constructor(private readonly options: LandingOptions) {}

  async open(stored: unknown): Promise<void> {
    const { folder, start } = this.options;
    if (!(await statIfExists(folder))?.isDirectory())
      throw new LakescopeError(
        'not-found',
        `The landing folder ${folder} does not exist. Create it, or set stream.kafka in lakescope.yaml.`,
      );
    if (stored !== undefined) this.places = new Map(checked(landingPosition, stored, 'stream position'));
    else if (start === 'latest') {
      for (const name of await this.names())
        await withFile(path.join(folder, name), async (file) =>
          this.places.set(name, { offset: file.size, mark: await markOf(file, file.size) }),
        );
    }
  }

  position(): unknown {
    return [...this.places];
  }

  lagText(): string {
    return `lag ${formatBytes(this.unreadBytes)}`;
  }

  async pump(sink: Sink, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await this.readOnce(sink, signal);
      if (this.options.untilCaughtUp) return;
      await sleep(POLL_MS);
    }
  }

  private async readOnce(sink: Sink, signal: AbortSignal): Promise<void> {
    const names = await this.names();
    const present = new Set(names);
    const gone = [...this.places.keys()].filter((name) => !present.has(name));
    for (const name of await this.changedFiles(names)) {
      const file = path.join(this.options.folder, name);
      await withFile(file, (source) => this.read(name, source, gone, sink, signal)).catch((error: unknown) =>
        hasCode(error, 'not-found') ? undefined : Promise.reject(about(file, error)),
      );
      if (signal.aborted) return;
    }
    // An empty folder may be a drive that is not mounted. Forgetting its files would read them all again later.
    if (names.length > 0) for (const name of gone) this.places.delete(name);
    for (const name of gone) this.seen.delete(name);
    this.unreadBytes = 0;
  }

  private async names(): Promise<string[]> {
    return (await visibleFiles(this.options.folder))
      .filter((name) => /\.(jsonl|ndjson|json)$/i.test(name))
      .sort(naturalOrder);
  }

  private async changedFiles(names: string[]): Promise<string[]> {
    const changed: string[] = [];
    for (const name of names) {
      const stats = await statIfExists(path.join(this.options.folder, name));
      const version = `${stats?.size ?? 0}:${stats?.ctimeMs ?? 0}`;
      if (this.seen.get(name) === version) continue;
      this.seen.set(name, version);
      this.unreadBytes += Math.max(0, (stats?.size ?? 0) - (this.places.get(name)?.offset ?? 0));
      changed.push(name);
    }
    return changed;
  }

  private async startOf(name: string, file: ByteSource, gone: string[]): Promise<number> {
    const known = this.places.get(name);
    if (known && (await continues(file, known))) return known.offset;
    if (known && !this.options.acceptLostOffsets) {
      throw new LakescopeError(
        'offsets-lost',
        `It was replaced or cut after ${known.offset} bytes of it had been read. Give new data a new name, or pass --accept-lost-offsets to read it from the start.`,
      );
    }
    if (known) this.options.note(`${name} was replaced, and was read from its start.`);
    // A file that was renamed is not new.
    for (const former of gone) {
      const earlier = this.places.get(former);
      if (!earlier || !(await continues(file, earlier))) continue;
      this.places.set(name, earlier).delete(former);
      return earlier.offset;
    }
    this.places.delete(name);
    return 0;
  }

  private async read(name: string, file: ByteSource, gone: string[], sink: Sink, signal: AbortSignal): Promise<void> {
    let offset = await this.startOf(name, file, gone);
    while (offset < file.size && !signal.aborted) {
      const window = asBuffer(await file.read(offset, Math.min(WINDOW_BYTES, file.size - offset)));
      const whole = window.lastIndexOf(LINE_FEED) + 1;
      const isOversized = whole === 0 && window.length === WINDOW_BYTES;
      const end = isOversized
        ? await endOfLine(file, offset)
        : whole > 0
          ? offset + whole
          : isWholeObject(window)
            ? file.size
            : undefined;
      if (end === undefined) {
        if (this.options.untilCaughtUp && window.toString('latin1').trim() !== '')
          this.options.note(`${name} ends in an unfinished line at byte ${offset}, which waits for the next run.`);
        return;
      }
      const mark = await markOf(file, end);
      addLines(sink, name, offset, window.subarray(0, end - offset));
      this.places.set(name, { offset: end, mark });
      this.unreadBytes = Math.max(0, this.unreadBytes - (end - offset));
      offset = end;
      await sink.room();
    }
  }
}
