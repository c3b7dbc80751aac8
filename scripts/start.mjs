// Builds the extension and opens VS Code with it, on the folder given or on the demo lake.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { installCodeServer, startCodeServer } from './lib/code-server.mjs';
import { cache, findProgram, installDependencies, main, root, run } from './lib/project.mjs';

function lakeToOpen(given) {
  if (given) {
    // npm runs scripts in the project's folder, not where the user typed the command.
    const folder = path.resolve(process.env.INIT_CWD ?? '.', given);
    if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${folder} is not a folder.`);
    return folder;
  }
  const lake = path.join(cache, 'demo-lake');
  // A lake that is there stays as its user left it.
  if (!fs.existsSync(path.join(lake, 'raw')))
    run(process.execPath, [path.join(root, 'bin', 'lakescope.js'), 'demo', lake]);
  return lake;
}

/** In a remote terminal `code` is a stub that cannot load an extension under development. */
function desktopCode() {
  const code = findProgram('code');
  const hasDisplay = process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  return code && hasDisplay && !code.includes('remote-cli') && !process.env.WSL_DISTRO_NAME ? code : undefined;
}

function openDesktop(code, lake) {
  const args = ['--new-window', `--extensionDevelopmentPath=${root}`, lake];
  if (process.platform !== 'win32') return run(code, args);
  // `code.cmd` needs a shell. Passed through the environment, the paths stay text there.
  const env = { ...process.env, LAKESCOPE_CODE: code, LAKESCOPE_EXTENSION: args[1], LAKESCOPE_LAKE: lake };
  return run('"%LAKESCOPE_CODE%" --new-window "%LAKESCOPE_EXTENSION%" "%LAKESCOPE_LAKE%"', [], { env, shell: true });
}

async function serveInBrowser(lake) {
  const { hostTarget, packageVsix } = await import('./lib/vsix.mjs');
  await installCodeServer();
  const profile = path.join(cache, 'browser-profile');
  const password = randomBytes(12).toString('hex');
  const server = await startCodeServer({
    vsix: await packageVsix(hostTarget(), profile),
    profile,
    password,
    workspaceTrust: true,
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, server.stop);
  console.log(`\nThere is no desktop VS Code here, so it is served to your browser.\n`);
  console.log(`  Address:  ${server.urlFor(lake)}\n  Password: ${password}\n`);
  console.log('Click the Lakescope icon in the activity bar. Ctrl+C stops the server.');
  await server.exited;
}

await main(async () => {
  installDependencies();
  await (await import('./lib/bundle.mjs')).bundle();
  const lake = lakeToOpen(process.argv[2]);
  const code = desktopCode();
  if (code) openDesktop(code, lake);
  else await serveInBrowser(lake);
});
