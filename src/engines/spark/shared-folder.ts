// Where this machine and the cluster hand each other files. Spark ends its files in .parquet, so it must not write within a table.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { errorCodeOf, writeError } from '../../storage/durable';
import { createSpillFolder } from '../../storage/spill-folder';

export class SharedFolder {
  private folder: string | undefined;
  private firstMade: string | undefined;

  constructor(readonly parent: string) {}

  /** Nothing is there yet. */
  newPath(): string {
    try {
      if (this.folder === undefined) {
        this.firstMade = fs.mkdirSync(this.parent, { recursive: true });
        this.folder = createSpillFolder(this.parent);
        // The cluster may run as another user, who gets what the folder above gives.
        fs.chmodSync(this.folder, fs.statSync(this.parent).mode);
      }
      return path.join(this.folder, randomUUID());
    } catch (error) {
      throw writeError(this.parent, error);
    }
  }

  remove(): void {
    if (this.folder === undefined) return;
    try {
      // An interrupted task may still be writing. What is left goes when the next job makes its folder.
      fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
      for (
        let folder = this.parent;
        this.firstMade && folder.length >= this.firstMade.length;
        folder = path.dirname(folder)
      )
        fs.rmdirSync(folder);
    } catch {
      // Another job has its folder there.
    }
  }
}

export async function move(from: string, to: string): Promise<void> {
  await fs.promises.mkdir(path.dirname(to), { recursive: true });
  await fs.promises.rename(from, to).catch(async (error: unknown) => {
    if (errorCodeOf(error) !== 'EXDEV') throw error;
    await fs.promises.copyFile(from, to);
    await fs.promises.rm(from);
  });
}
