import * as vscode from 'vscode';
import type { Failure, ScanResult } from '../api/types';
import { toFailure } from '../common/errors';
import { isInside } from '../tables/walk';
import type { Jobs } from './jobs';
import { SECTION, smallFileBytes } from './settings';
import { watchFolder } from './watch';

/** After a scan, the next automatic one waits this many times as long, so a busy lake does not keep a core busy. */
const REST_FACTOR = 3;

export type LakeState = { scan: ScanResult } | { failure: Failure };

/** A workspace folder and its latest scan. It scans only when asked, and again only after a change. */
export class WorkspaceLake implements vscode.Disposable {
  readonly name: string;
  readonly path: string;
  private current: Promise<LakeState> | undefined;
  private scanning: AbortController | undefined;
  private changedMeanwhile = false;
  private restUntil = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly watcher: vscode.Disposable;

  constructor(
    folder: vscode.WorkspaceFolder,
    private readonly jobs: Jobs,
    private readonly onStale: () => void,
    private readonly onScanned: (lake: WorkspaceLake) => void,
  ) {
    this.name = folder.name;
    this.path = folder.uri.fsPath;
    this.watcher = watchFolder(this.path, () => this.noteChange());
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
    this.watcher.dispose();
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

/** One lake for each workspace folder on disk. */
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
    this.listeners.push(jobs.onDidEndWriting(() => this.refresh()));
  }

  get all(): WorkspaceLake[] {
    const folders = (vscode.workspace.workspaceFolders ?? []).filter((folder) => folder.uri.scheme === 'file');
    return folders.map((folder) => {
      const lake =
        this.lakes.get(folder.uri.fsPath) ??
        new WorkspaceLake(
          folder,
          this.jobs,
          () => this.changed.fire(),
          (done) => this.scanned.fire(done),
        );
      this.lakes.set(lake.path, lake);
      return lake;
    });
  }

  /** The innermost that holds the path. */
  holding(location: string): WorkspaceLake | undefined {
    return this.all.filter((lake) => isInside(location, lake.path)).sort((a, b) => b.path.length - a.path.length)[0];
  }

  refresh(): void {
    for (const lake of this.lakes.values()) lake.forget();
    this.changed.fire();
  }

  dispose(): void {
    vscode.Disposable.from(...this.lakes.values(), ...this.listeners, this.changed, this.scanned).dispose();
  }
}
