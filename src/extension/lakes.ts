import * as vscode from 'vscode';
import type { Failure, ScanResult } from '../api/types';
import { distinct } from '../common/collections';
import { toFailure } from '../common/errors';
import { isRemote } from '../storage/paths';
import { isInside } from '../tables/walk';
import type { Jobs } from './jobs';
import { s3Lakes } from './s3-lakes';
import { SECTION, smallFileBytes } from './settings';
import { watchFolder } from './watch';

/** After a scan, the next automatic one waits this many times as long, so a busy lake does not keep a core busy. */
const REST_FACTOR = 3;

export type LakeState = { scan: ScanResult } | { failure: Failure };

/** A workspace folder or a prefix on S3, and its latest scan. It scans only when asked, and again only after a change. */
export class WorkspaceLake implements vscode.Disposable {
  readonly isRemote: boolean;
  private current: Promise<LakeState> | undefined;
  private scanning: AbortController | undefined;
  private changedMeanwhile = false;
  private restUntil = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly watcher: vscode.Disposable | undefined;

  constructor(
    readonly name: string,
    readonly path: string,
    private readonly jobs: Jobs,
    private readonly onStale: () => void,
    private readonly onScanned: (lake: WorkspaceLake) => void,
  ) {
    this.isRemote = isRemote(path);
    this.watcher = this.isRemote ? undefined : watchFolder(path, () => this.noteChange());
  }

  state(): Promise<LakeState> {
    return (this.current ??= this.scan());
  }

  forget(): void {
    if (this.scanning) this.changedMeanwhile = true;
    else this.current = undefined;
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.changedMeanwhile = false;
    this.scanning?.abort();
    this.watcher?.dispose();
  }

  private noteChange(): void {
    if (this.scanning) {
      this.changedMeanwhile = true;
      return;
    }
    this.timer ??= setTimeout(
      () => {
        this.timer = undefined;
        this.forget();
        this.onStale();
      },
      Math.max(0, this.restUntil - Date.now()),
    );
  }

  private async scan(): Promise<LakeState> {
    const startedAt = Date.now();
    const { signal } = (this.scanning = new AbortController());
    try {
      return {
        scan: await this.jobs.run(
          `Scanning ${this.name}`,
          'scan',
          { path: this.path, smallFileBytes: smallFileBytes() },
          { signal },
        ),
      };
    } catch (error) {
      return { failure: toFailure(error) };
    } finally {
      this.scanning = undefined;
      this.restUntil = Date.now() + REST_FACTOR * (Date.now() - startedAt);
      if (this.changedMeanwhile) this.noteChange();
      this.changedMeanwhile = false;
      this.onScanned(this);
    }
  }
}

/** One lake for each workspace folder on disk, and those on S3. */
export class Lakes implements vscode.Disposable {
  private readonly lakes = new Map<string, WorkspaceLake>();
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly scanned = new vscode.EventEmitter<WorkspaceLake>();
  readonly onDidScan = this.scanned.event;
  private readonly listeners = [
    vscode.workspace.onDidChangeWorkspaceFolders(({ removed }) => {
      for (const { uri } of removed) {
        this.lakes.get(uri.fsPath)?.dispose();
        this.lakes.delete(uri.fsPath);
      }
      this.changed.fire();
    }),
    vscode.workspace.onDidChangeConfiguration((event) => {
      if (event.affectsConfiguration(SECTION)) this.refresh();
    }),
  ];

  constructor(private readonly jobs: Jobs) {
    // The watcher can miss files that arrive together with their folder.
    this.listeners.push(jobs.onDidEndWriting(() => this.refresh(this.local)));
  }

  get local(): WorkspaceLake[] {
    const folders = (vscode.workspace.workspaceFolders ?? []).filter((folder) => folder.uri.scheme === 'file');
    return folders.map(({ name, uri }) => this.lakeAt(name, uri.fsPath));
  }

  get all(): WorkspaceLake[] {
    return [...this.local, ...distinct(s3Lakes().map(({ url }) => url)).map((url) => this.lakeAt(url, url))];
  }

  /** The innermost that holds the path. */
  holding(location: string): WorkspaceLake | undefined {
    return this.all.filter((lake) => isInside(location, lake.path)).sort((a, b) => b.path.length - a.path.length)[0];
  }

  refresh(lakes: Iterable<WorkspaceLake> = this.lakes.values()): void {
    for (const lake of lakes) lake.forget();
    this.changed.fire();
  }

  dispose(): void {
    vscode.Disposable.from(...this.lakes.values(), ...this.listeners, this.changed, this.scanned).dispose();
  }

  private lakeAt(name: string, path: string): WorkspaceLake {
    const lake =
      this.lakes.get(path) ??
      new WorkspaceLake(
        name,
        path,
        this.jobs,
        () => this.changed.fire(),
        (done) => this.scanned.fire(done),
      );
    this.lakes.set(path, lake);
    return lake;
  }
}
