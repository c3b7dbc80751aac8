import { defaultCacheFolder } from '../storage/cache-folder';
import { growHeapQuickly } from '../storage/heap';
import { runCli } from './program';

/** A connection that a library failed to close must not keep a finished command alive. */
const EXIT_AFTER_MS = 1000;

growHeapQuickly();

// A reader that has seen enough, such as `head`, is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.stderr.write(`lakescope: cannot write the output: ${error.message}\n`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});

// The first signal asks the work to stop cleanly; a second one ends the process as usual.
const stop = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());

const environment = {
  stdout: process.stdout,
  stderr: process.stderr,
  cacheFolder: defaultCacheFolder(),
  signal: stop.signal,
};
void runCli(process.argv.slice(2), environment).then((status) => {
  process.exitCode = status;
  process.stdout.write('', () => setTimeout(() => process.exit(), EXIT_AFTER_MS).unref());
});
