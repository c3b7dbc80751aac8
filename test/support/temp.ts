import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const folders: string[] = [];

/** Removed after the test file. */
export function tempFolder() {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-test-')));
  folders.push(folder);
  return folder;
}

export function removeTempFolders() {
  for (const folder of folders.splice(0)) fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}

/** Writes files by relative path into a folder, a new one by default, and returns the folder. */
export function folderWith(files: Record<string, Uint8Array | string>, folder = tempFolder()) {
  for (const [relative, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, relative)), { recursive: true });
    fs.writeFileSync(path.join(folder, relative), content);
  }
  return folder;
}

let written = 0;
let scratch: string | undefined;

export function fileWith(content: Uint8Array | string) {
  const name = `file-${written++}.parquet`;
  return path.join(folderWith({ [name]: content }, (scratch ??= tempFolder())), name);
}
