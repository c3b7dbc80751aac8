// Everything CI checks. Arguments go to vitest: `npm test -- --project unit`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { installDependencies, main, npm, root } from './lib/project.mjs';

const PEERS = {
  'code-server': 'installCodeServer',
  python: 'installPython',
  kafka: 'installKafka',
  spark: 'installSpark',
};

/** They mostly wait for the network, so they are installed while the code is checked. A failure is left for the suites to report. */
function installPeers() {
  return Object.entries(PEERS).map(([file, name]) => {
    const script = `await (await import('./scripts/lib/${file}.mjs')).${name}()`;
    return once(spawn(process.execPath, ['--input-type=module', '-e', script], { cwd: root, stdio: 'ignore' }), 'exit');
  });
}

await main(async () => {
  installDependencies();
  const installing = process.argv.length > 2 ? [] : installPeers();
  for (const script of ['lint', 'typecheck']) npm(['run', script]);
  await Promise.all(installing);
  npm(['exec', '--', 'vitest', 'run', ...process.argv.slice(2)]);
});
