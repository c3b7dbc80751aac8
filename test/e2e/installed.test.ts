// Lakescope as people get it. What comes from git is its last commit.
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { cache, root } from '../../scripts/lib/project.mjs';
import { hasEditor } from '../support/editor';
import { folderWith, tempFolder } from '../support/temp';

const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(NODE_PATH|INIT_CWD|npm_(package|lifecycle|config_local))/.test(name),
    ),
  ),
  LAKESCOPE_CACHE_DIR: tempFolder(),
};
const run = async (cwd: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd, env })).stdout;

async function demoFrom(source: string) {
  const folder = folderWith({ 'package.json': '{}' });
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', source);
  return JSON.parse(await run(folder, path.join(folder, 'node_modules', '.bin', 'lakescope'), 'demo', 'lake', '--json'))
    .reconcile.transactions;
}

describe.skipIf(process.platform === 'win32')('installed', { timeout: 900_000 }, () => {
  test('from a git URL, the demo runs', async () => {
    expect(await demoFrom(`git+${pathToFileURL(root).href}`)).toBe(20_000);
  });

  test.skipIf(!hasEditor)(
    "in a fresh clone `npm start` serves the editor, and from that clone's tarball the demo runs",
    async () => {
      const [clone, tools] = [tempFolder(), tempFolder()];
      await run(root, 'git', 'clone', '--quiet', root, clone);
      // The other suites have just shown that it installs.
      fs.symlinkSync(path.join(cache, 'code-server'), path.join(tools, 'code-server'));
      const started = spawn('npm', ['start'], {
        cwd: clone,
        detached: true,
        env: { ...env, LAKESCOPE_TOOL_CACHE: tools, DISPLAY: '', WAYLAND_DISPLAY: '' },
      });
      onTestFinished(
        async () =>
          void (started.exitCode === null && process.kill(-started.pid, 'SIGTERM') && (await once(started, 'close'))),
      );
      let output = '';
      for (const stream of [started.stdout, started.stderr]) stream.on('data', (text) => (output += text));
      await expect.poll(() => output, { timeout: 600_000 }).toMatch(/Password: \w+/);
      expect((await fetch(/Address: +(\S+)/.exec(output)[1])).url).toContain('/login');

      await run(clone, 'npm', 'pack', '--pack-destination', tools);
      expect(
        await demoFrom(
          path.join(
            tools,
            fs.readdirSync(tools).find((name) => name.endsWith('.tgz')),
          ),
        ),
      ).toBe(20_000);
    },
  );

  test.skipIf(!hasEditor || spawnSync('unshare', ['-rn', 'true']).status !== 0)(
    'from the VSIX, with no network, the demo runs',
    async () => {
      const folder = folderWith({
        // Only loopback is brought up, for the demo's own signals server.
        'loopback.py':
          "import fcntl, os, socket, struct, sys\nfcntl.ioctl(socket.socket(), 0x8914, struct.pack('16sH22x', b'lo', 1))\nos.execv(sys.argv[1], sys.argv[1:])\n",
        'demo.cjs': `const worker = require('child_process').fork('extension/dist/worker.js', ['cache']);
        worker.on('message', (reply) => reply.type === 'progress' || (console.log(reply.result?.reconcile.transactions ?? reply), worker.disconnect()));
        worker.send({ type: 'call', id: 1, method: 'run', params: { path: 'lake', pipeline: 'demo' } });`,
      });
      await run(folder, 'python3', '-m', 'zipfile', '-e', inject('editor').vsix, '.');
      expect(await run(folder, 'unshare', '-rn', 'python3', 'loopback.py', process.execPath, 'demo.cjs')).toContain(
        '20000',
      );
    },
  );
});
