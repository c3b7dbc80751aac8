import { createHash, randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import { at } from '../common/errors';
import { scannedVersion } from '../storage/files';
import path from '../storage/paths';
import { summarizeFile, type FileSummary, type SchemaOutline } from './file-summary';

const FORMAT_VERSION = 1;
const MAX_REMEMBERED = 500_000;
/** Below this, reading the footers again is as quick as reading a cache. */
const MIN_FILES_TO_SAVE = 100;
const KEEP_MS = 30 * 24 * 3600_000;

type SavedFile = [
  path: string,
  version: string,
  bytes: number,
  rows: number,
  rowGroups: number,
  tinyRowGroups: number,
  schema: number,
];

interface Saved {
  schemas: SchemaOutline[];
  files: SavedFile[];
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex');
const headerFor = (body: string): string => `lakescope-scan-cache ${FORMAT_VERSION} ${digest(body)}`;

/**
 * Remembers file summaries, in memory and in one file for each scanned folder.
 * It is only ever a short cut: a cache that is damaged, of another version or unwritable is done without.
 */
export class SummaryCache {
  private readonly known = new LRUCache<string, FileSummary>({ maxSize: MAX_REMEMBERED, sizeCalculation: () => 1 });
  private readonly loadedRoots = new Set<string>();
  private readonly saved = new WeakSet<FileSummary>();

  constructor(private readonly folder: string) {}

  async summarize(file: string): Promise<FileSummary> {
    const known = this.known.get(file);
    if (known && (await scannedVersion(file)) === known.version) return known;
    const summary = await summarizeFile(file);
    this.known.set(file, summary);
    return summary;
  }

  async load(root: string): Promise<void> {
    if (this.loadedRoots.has(root)) return;
    this.loadedRoots.add(root);
    const [header, body = ''] = (await fs.readFile(this.fileFor(root), 'utf8').catch(() => '')).split('\n');
    if (header !== headerFor(body)) return;
    const { schemas, files } = JSON.parse(body) as Saved;
    for (const [rest, version, bytes, rows, rowGroups, tinyRowGroups, schema] of files) {
      const summary = { version, bytes, rows, rowGroups, tinyRowGroups, schema: at(schemas, schema) };
      this.saved.add(summary);
      if (!this.known.has(root + rest)) this.known.set(root + rest, summary);
    }
  }

  async save(root: string, all: { path: string; summary: FileSummary }[]): Promise<void> {
    const files = all.filter((file) => file.path.startsWith(root));
    if (files.filter((file) => !this.saved.has(file.summary)).length < MIN_FILES_TO_SAVE) return;
    const schemas = [...new Map(files.map(({ summary }) => [summary.schema.fingerprint, summary.schema])).values()];
    const schemaIndex = new Map(schemas.map((schema, index) => [schema.fingerprint, index]));
    const rows = files.map(({ path: file, summary }): SavedFile => {
      this.saved.add(summary);
      const schema = schemaIndex.get(summary.schema.fingerprint) ?? 0;
      return [
        file.slice(root.length),
        summary.version,
        summary.bytes,
        summary.rows,
        summary.rowGroups,
        summary.tinyRowGroups,
        schema,
      ];
    });
    await this.write(this.fileFor(root), JSON.stringify({ schemas, files: rows } satisfies Saved)).catch(
      () => undefined,
    );
  }

  private async write(target: string, body: string): Promise<void> {
    await fs.mkdir(this.folder, { recursive: true, mode: 0o700 });
    const staged = `${target}.${randomUUID()}`;
    await fs.writeFile(staged, `${headerFor(body)}\n${body}`);
    await fs.rename(staged, target);
    for (const name of await fs.readdir(this.folder)) {
      const file = path.join(this.folder, name);
      if (name.startsWith('scan-') && Date.now() - (await fs.stat(file)).mtimeMs > KEEP_MS) await fs.rm(file);
    }
  }

  private fileFor(root: string): string {
    return path.join(this.folder, `scan-${digest(root).slice(0, 32)}`);
  }
}
