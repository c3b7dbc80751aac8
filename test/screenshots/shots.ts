import fs from 'node:fs';
import path from 'node:path';
import { root } from '../../scripts/lib/project.mjs';
import type { Editor } from '../support/editor';
import { tempFolder } from '../support/temp';

export const SHOT_SETTINGS = { 'window.title': '${rootName}', 'breadcrumbs.enabled': false };

/** An empty folder with a name fit for a picture. */
export function folderIn(name: string) {
  const folder = path.join(tempFolder(), name);
  fs.mkdirSync(folder);
  return folder;
}

export const shooter = (editor: Editor) => async (name: string) => {
  await editor.page.mouse.move(700, 890);
  await editor.page.waitForTimeout(800);
  await editor.page.screenshot({ path: path.join(root, 'media', 'screenshots', `${name}.png`) });
};
