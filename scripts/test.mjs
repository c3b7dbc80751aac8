// Everything CI checks. Arguments go to vitest: `npm test -- --project unit`.
import { installDependencies, main, npm } from './lib/project.mjs';

await main(() => {
  installDependencies();
  for (const script of ['lint', 'typecheck']) npm(['run', script]);
  npm(['exec', '--', 'vitest', 'run', ...process.argv.slice(2)]);
});
