import fs from 'node:fs';
import path from 'node:path';
import * as tar from 'tar';
import { root } from '../../scripts/lib/project.mjs';
import { tempFolder } from './temp';

/** Public test files are not part of the project. They lie beside it. */
const folder = path.resolve(root, '..', 'shared');

export const hasShared = fs.existsSync(path.join(folder, 'corpus'));
if (!hasShared) process.stderr.write(`Skipping the tests on public files: ${folder} does not hold them.\n`);

export const shared = (...parts: string[]) => path.join(folder, ...parts);

export function sharedJson(...parts: string[]) {
  return hasShared ? JSON.parse(fs.readFileSync(shared(...parts), 'utf8')) : {};
}

export function unpackShared(archive: string) {
  const cwd = tempFolder();
  if (hasShared) tar.extract({ file: shared('corpus', archive), cwd, sync: true });
  return cwd;
}
