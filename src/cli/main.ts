import { defaultCacheFolder } from '../storage/cache-folder';
import { runCli } from './program';

// A reader that has seen enough, such as `head`, is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.stderr.write(`lakescope: cannot write the output: ${error.message}\n`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});

void runCli(process.argv.slice(2), {
  stdout: process.stdout,
  stderr: process.stderr,
  cacheFolder: defaultCacheFolder(),
}).then((status) => {
  process.exitCode = status;
});
