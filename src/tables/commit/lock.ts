// One writer a table. Each writer puts down a file of its own and then looks for others,
// so two can both back off, but never both go ahead; and removing a dead writer's file is no race.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { LakescopeError } from '../../common/errors';
import { errorCodeOf } from '../../storage/durable';
import { statIfExists } from '../../storage/files';
import path from '../../storage/paths';
import { liveness, parseProcessTag, processTag, THIS_PROCESS, type ProcessId } from '../../storage/processes';

const PREFIX = 'lock-';
const HEARTBEAT_MS = 5000;
/** A writer whose process cannot be seen from here counts as dead after this long without a heartbeat. */
export const SILENCE_MS = 60_000;
const ATTEMPTS = 4;
const FOLDER_ATTEMPTS = 20;

async function isHeld(file: string, holder: ProcessId): Promise<boolean> {
  const state = liveness(holder);
  if (state !== 'unknown') return state === 'alive';
  return Date.now() - ((await statIfExists(file))?.mtimeMs ?? 0) < SILENCE_MS;
}

/** Removes the locks of dead writers, and returns a live one other than `own`. */
async function otherHolder(folder: string, own: string): Promise<ProcessId | undefined> {
  for (const name of (await fs.readdir(folder)).filter((entry) => entry.startsWith(PREFIX))) {
    const file = path.join(folder, name);
    const holder = parseProcessTag(name.slice(PREFIX.length));
    if (file === own || !holder) continue;
    if (await isHeld(file, holder)) return holder;
    await fs.rm(file, { force: true });
  }
  return undefined;
}

/** Whether a live writer holds the lock. It only looks. */
export async function isLocked(folder: string): Promise<boolean> {
  for (const name of await fs.readdir(folder).catch(() => [])) {
    const holder = name.startsWith(PREFIX) && parseProcessTag(name.slice(PREFIX.length));
    if (holder && (await isHeld(path.join(folder, name), holder))) return true;
  }
  return false;
}

/** A writer that leaves an unused table removes its folders, perhaps just as they were made here. */
async function putDown(file: string, attempt = 1): Promise<void> {
  try {
    await fs.mkdir(path.dirname(file), { recursive: true });
    await fs.writeFile(file, '');
  } catch (error) {
    if (errorCodeOf(error) !== 'ENOENT' || attempt === FOLDER_ATTEMPTS) throw error;
    await putDown(file, attempt + 1);
  }
}

export class Lock {
  private readonly heartbeat: NodeJS.Timeout;

  private constructor(private readonly file: string) {
    this.heartbeat = setInterval(
      () => void fs.utimes(file, new Date(), new Date()).catch(() => undefined),
      HEARTBEAT_MS,
    ).unref();
  }

  /** `folder` is the table's journal folder. */
  static async acquire(folder: string): Promise<Lock> {
    const file = path.join(folder, `${PREFIX}${processTag(THIS_PROCESS)}-${randomBytes(4).toString('hex')}`);
    for (let attempt = 1; ; attempt++) {
      await putDown(file);
      const holder = await otherHolder(folder, file);
      if (!holder) return new Lock(file);
      await fs.rm(file);
      if (attempt === ATTEMPTS) {
        const where = holder.host === THIS_PROCESS.host ? '' : ` on ${holder.host.replace(/\.\d+$/, '')}`;
        throw new LakescopeError(
          'locked',
          `${path.dirname(folder)} is being written by process ${holder.pid}${where}. Wait for that job, or stop it.`,
        );
      }
      await sleep(20 + 100 * Math.random());
    }
  }

  /** A writer that was silent for too long, in a suspended machine say, may have been taken over. */
  async isHeld(): Promise<boolean> {
    return (await statIfExists(this.file)) !== undefined;
  }

  async requireHeld(): Promise<void> {
    if (!(await this.isHeld()))
      throw new LakescopeError(
        'locked',
        'Another writer took over the table, so nothing was committed. Run the job again.',
      );
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    await fs.rm(this.file, { force: true });
  }
}
