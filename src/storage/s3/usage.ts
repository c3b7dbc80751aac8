// Counts of requests and cache hits. Each process appends its own, so several can share the file without a lock.
import fs from 'node:fs/promises';
import path from '../paths';

const COUNTERS = [
  'listRequests',
  'getRequests',
  'retries',
  'bytesFetched',
  'memoryHits',
  'diskHits',
  'misses',
] as const;
const FORMAT_VERSION = 1;
const MAX_FILE_BYTES = 256 * 1024;

/** Hits and misses count blocks. */
export type Counts = Record<(typeof COUNTERS)[number], number>;

const none = (): Counts => Object.fromEntries(COUNTERS.map((name) => [name, 0])) as Counts;
const lineOf = (counts: Counts): string => `${[FORMAT_VERSION, ...COUNTERS.map((name) => counts[name])].join(' ')}\n`;

export class Usage {
  private unsaved: Counts | undefined;
  private readonly file: string;

  constructor(folder: string) {
    this.file = path.join(folder, 'usage');
  }

  add(counter: keyof Counts, amount = 1): void {
    (this.unsaved ??= none())[counter] += amount;
  }

  async save(): Promise<void> {
    const counts = this.unsaved;
    this.unsaved = undefined;
    try {
      if (!counts) return;
      await fs.mkdir(path.dirname(this.file), { recursive: true, mode: 0o700 });
      await fs.appendFile(this.file, lineOf(counts));
      if ((await fs.stat(this.file)).size > MAX_FILE_BYTES) await fs.writeFile(this.file, lineOf(await this.saved()));
    } catch {
      // Reading must work with a cache folder that cannot be written to.
    }
  }

  async saved(): Promise<Counts> {
    const total = none();
    for (const line of (await fs.readFile(this.file, 'utf8').catch(() => '')).split('\n')) {
      const [version, ...values] = line.split(' ').map(Number);
      if (version !== FORMAT_VERSION || values.some(Number.isNaN)) continue;
      for (const [index, name] of COUNTERS.entries()) total[name] += values[index] ?? 0;
    }
    return total;
  }

  async reset(): Promise<void> {
    this.unsaved = undefined;
    await fs.rm(this.file, { force: true });
  }
}
