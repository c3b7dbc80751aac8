import fs from 'node:fs';
import path from 'node:path';
import { message, streamLake } from '../support/stream';
import { folderWith } from '../support/temp';

export const lines = (ids: string[]) => ids.map((id) => `${message(id)}\n`).join('');

/** A lake whose landing folder holds these files. */
export function landingLake(files: Record<string, string | Uint8Array> = {}, settings = {}) {
  const lake = streamLake(settings);
  const at = (name = '') => path.join(lake, 'landing', 'transactions', name);
  fs.mkdirSync(at(), { recursive: true });
  folderWith(files, at());
  return {
    lake,
    at,
    append: (name: string, text: string) => fs.appendFileSync(at(name), text),
    rename: (from: string, to: string) => fs.renameSync(at(from), at(to)),
  };
}
