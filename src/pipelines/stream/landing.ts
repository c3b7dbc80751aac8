// A folder of JSON Lines files as a stream. A file's offset is the number of bytes read from it.
import { setTimeout as sleep } from 'node:timers/promises';
import { naturalOrder, sumBy } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { formatBytes } from '../../common/format';
import { asBuffer } from '../../storage/bytes';
import { fileInfo, statIfExists, type ByteSource, type Stats } from '../../storage/files';
import path from '../../storage/paths';
import { visibleFiles } from '../../tables/loose-files';
import { checked } from '../../tables/log-text';
import type { Sink, StreamSource } from './micro-batches';
import { continues, followRenames, ifPresent, placeAt, storedPlaces, type Places } from './places';
import { MAX_MESSAGE_BYTES } from './spool';

const POLL_MS = 250;
const LISTINGS = 5;
const WINDOW_BYTES = MAX_MESSAGE_BYTES + 2;
const LINE_FEED = 0x0a;

type Listing = Map<string, Stats>;

export interface LandingOptions {
  folder: string;
  start: 'earliest' | 'latest';
  untilCaughtUp: boolean;
  acceptLostOffsets: boolean;
  note: (text: string) => void;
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

/** The start of a last line that is still being written, or else the end of the file. */
async function endOfMessages(file: ByteSource): Promise<number> {
  for (const wanted of [4096, WINDOW_BYTES]) {
    const start = Math.max(0, file.size - wanted);
    const tail = asBuffer(await file.read(start, file.size - start));
    const whole = tail.lastIndexOf(LINE_FEED) + 1;
    if (whole > 0 || start === 0) return isWholeObject(tail.subarray(whole)) ? file.size : start + whole;
  }
  return file.size;
}

const identities = (listing: Listing): string => JSON.stringify([...listing].map(([name, { ino }]) => [name, ino]));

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
  private places: Places = new Map();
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
    if (stored !== undefined) this.places = new Map(checked(storedPlaces, stored, 'stream position'));
    else if (start === 'latest') {
      for (const name of (await this.list()).keys()) {
        const place = await ifPresent(folder, name, async (file) => placeAt(file, await endOfMessages(file)));
        if (place && place.offset > 0) this.places.set(name, place);
      }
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
      const isComplete = await this.readOnce(sink, signal);
      if (isComplete && this.options.untilCaughtUp) return;
      await sleep(POLL_MS);
    }
  }

  /** False if a file was moved before its turn came. */
  private async readOnce(sink: Sink, signal: AbortSignal): Promise<boolean> {
    const changed = await this.changedFiles();
    this.unreadBytes = sumBy([...changed], ([name, { size }]) =>
      Math.max(0, size - (this.places.get(name)?.offset ?? 0)),
    );
    let isComplete = true;
    for (const [name, stats] of changed) {
      const wasRead = await ifPresent(this.options.folder, name, async (file) => {
        const known = this.places.get(name);
        if (known && !(await continues(file, known))) return false;
        await this.read(name, file, known?.offset ?? 0, sink, signal);
        return true;
      });
      if (signal.aborted) return false;
      if (wasRead) this.seen.set(name, fileInfo(stats).version);
      else isComplete = false;
    }
    this.unreadBytes = 0;
    return isComplete;
  }

  private async list(): Promise<Listing> {
    const names = (await visibleFiles(this.options.folder)).filter((name) => /\.(jsonl|ndjson|json)$/i.test(name));
    const listing: Listing = new Map();
    for (const name of names.sort(naturalOrder)) {
      const stats = await statIfExists(path.join(this.options.folder, name));
      if (stats?.isFile()) listing.set(name, stats);
    }
    return listing;
  }

  /** Lists the files that may have more to read, and brings the places up to date with their names. */
  private async changedFiles(attempt = 1): Promise<Listing> {
    const { folder, acceptLostOffsets, note } = this.options;
    const listing = await this.list();
    for (const [name, version] of this.seen) {
      const stats = listing.get(name);
      if (!stats || fileInfo(stats).version !== version) this.seen.delete(name);
    }
    // An empty folder may be a drive that is not mounted. Forgetting its files would read them all again later.
    if (listing.size === 0) return listing;
    const changed = new Map([...listing].filter(([name]) => !this.seen.has(name)));
    const { places, unfound } = await followRenames(folder, this.places, new Set(listing.keys()), [...changed.keys()]);
    // A file that was moved during the search is not gone.
    if (unfound.size > 0 && attempt < LISTINGS && identities(await this.list()) !== identities(listing))
      return this.changedFiles(attempt + 1);

    for (const [name, { offset }] of unfound) {
      if (!listing.has(name) || places.has(name)) continue;
      if (!acceptLostOffsets) {
        throw new LakescopeError(
          'offsets-lost',
          `${path.join(folder, name)}: It was replaced or cut after ${offset} bytes of it had been read. Give new data a new name, or pass --accept-lost-offsets to read it from the start.`,
        );
      }
      note(`${name} was replaced, and was read from its start.`);
    }
    this.places = places;
    return changed;
  }

  private async read(name: string, file: ByteSource, offset: number, sink: Sink, signal: AbortSignal): Promise<void> {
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
      const place = await placeAt(file, end);
      addLines(sink, name, offset, window.subarray(0, end - offset));
      this.places.set(name, place);
      this.unreadBytes = Math.max(0, this.unreadBytes - (end - offset));
      offset = end;
      await sink.room();
    }
  }
}
