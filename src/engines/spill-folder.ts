import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const host = os.hostname().replace(/[^\w.]/g, '_');

function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Makes a folder for this process's temporary data, and clears away those of processes that were killed. */
export function createSpillFolder(parent: string): string {
  fs.mkdirSync(parent, { recursive: true, mode: 0o700 });
  for (const name of fs.readdirSync(parent)) {
    // A home folder may be shared with machines whose processes cannot be seen from here.
    const [, owner, pid] = /^spill-([^-]*)-(\d+)-/.exec(name) ?? [];
    if (owner === host && !isRunning(Number(pid))) fs.rmSync(path.join(parent, name), { recursive: true, force: true });
  }
  return fs.mkdtempSync(path.join(parent, `spill-${host}-${process.pid}-`));
}
