import os from 'node:os';
import path from 'node:path';

/** Where the CLI keeps caches and spills. The extension passes its own storage folder instead. */
export function defaultCacheFolder(env: NodeJS.ProcessEnv = process.env): string {
  if (env.LAKESCOPE_CACHE_DIR) return path.resolve(env.LAKESCOPE_CACHE_DIR);
  if (process.platform === 'win32') {
    return path.join(env.LOCALAPPDATA ?? path.join(os.homedir(), 'AppData', 'Local'), 'lakescope', 'cache');
  }
  if (env.XDG_CACHE_HOME) return path.join(env.XDG_CACHE_HOME, 'lakescope');
  return path.join(os.homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'lakescope');
}
