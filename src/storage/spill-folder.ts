import fs from 'node:fs';
import path from 'node:path';
import { liveness, parseProcessTag, processTag, THIS_PROCESS } from './processes';

const PREFIX = 'spill-';

/** Makes a folder for this process's temporary data, and clears away those of processes that were killed. */
export function createSpillFolder(parent: string): string {
  fs.mkdirSync(parent, { recursive: true, mode: 0o700 });
  for (const name of fs.readdirSync(parent).filter((entry) => entry.startsWith(PREFIX))) {
    const owner = parseProcessTag(name.slice(PREFIX.length));
    if (owner && liveness(owner) === 'dead') fs.rmSync(path.join(parent, name), { recursive: true, force: true });
  }
  return fs.mkdtempSync(path.join(parent, `${PREFIX}${processTag(THIS_PROCESS)}-`));
}
