// Builds a VSIX for each platform, or for those named: `npm run package -- linux-x64`.
import fs from 'node:fs';
import path from 'node:path';
import { installDependencies, main, root } from './lib/project.mjs';

await main(async () => {
  installDependencies();
  const { bundle } = await import('./lib/bundle.mjs');
  const { packageVsix, TARGETS } = await import('./lib/vsix.mjs');
  await bundle();
  const named = process.argv.slice(2);
  for (const target of named.length > 0 ? named : Object.keys(TARGETS)) {
    const vsix = await packageVsix(target, path.join(root, 'vsix'));
    console.log(`${path.relative(root, vsix)} (${Math.round(fs.statSync(vsix).size / 2 ** 20)} MB)`);
  }
});
