// A smoke test in desktop VS Code. It downloads one, unless LAKESCOPE_VSCODE names an installed executable.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { cache, installDependencies, main, root } from './lib/project.mjs';

await main(async () => {
  installDependencies();
  const { runTests } = await import('@vscode/test-electron');
  const { bundle } = await import('./lib/bundle.mjs');
  const { writeSampleLake } = await import('./lib/sample-lake.mjs');
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-desktop-'));
  const lake = path.join(folder, 'lake');
  try {
    await Promise.all([bundle(), writeSampleLake(lake)]);
    await runTests({
      vscodeExecutablePath: process.env.LAKESCOPE_VSCODE,
      cachePath: path.join(cache, 'desktop'),
      extensionDevelopmentPath: root,
      extensionTestsPath: path.join(root, 'test', 'desktop', 'smoke.cjs'),
      launchArgs: [
        lake,
        '--disable-extensions',
        '--disable-workspace-trust',
        `--user-data-dir=${path.join(folder, 'profile')}`,
      ],
    });
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
});
