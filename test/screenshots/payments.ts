// `npm run screenshots`: the results of the demo lake.
import { test } from 'vitest';
import { expectText, useEditor } from '../support/editor';
import { folderIn, shooter, SHOT_SETTINGS } from './shots';

const editor = useEditor({ settings: SHOT_SETTINGS });
const shoot = shooter(editor);

test('results and a story', async () => {
  const lake = folderIn('demo-lake');
  await editor.open(lake);
  await editor.showSidebar('Lakescope');
  await editor.command('Lakescope: Create Demo Lake');
  await editor.answer('Create Demo Lake', lake);
  await expectText(editor.view.locator('.stats'), 'Match rate');
  await editor.widenSidebar(340);
  await editor.expand('indexes', 'raw', 'Demo lake');
  await shoot('results');
  await editor.view
    .getByRole('row', { name: /Duplicate posting/ })
    .getByRole('button')
    .first()
    .click();
  await editor.view.getByRole('grid', { name: 'Rows' }).getByRole('row').nth(4).click();
  await expectText(editor.view.getByLabel('Story'), 'Statement lines');
  await shoot('story');
});
