// Runs before `npm ci` has, so it imports only from Node itself.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = path.resolve(path.dirname(fileURLToPath(import.meta.url)), '..', '..');

/** Git-ignored home of everything the scripts download or generate. */
export const cache = process.env.LAKESCOPE_TOOL_CACHE ?? path.join(root, '.cache');

export const readJson = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));

/** Runs a program to its end, without a shell. Returns its output when `quiet`; throws if it fails. */
export function run(program, args, { quiet = false, ...options } = {}) {
  const result = spawnSync(program, args, {
    cwd: root,
    stdio: quiet ? 'pipe' : 'inherit',
    encoding: 'utf8',
    maxBuffer: 1 << 28,
    ...options,
  });
  if (result.status === 0) return result.stdout;
  const cause = result.error?.message ?? `exit status ${result.status ?? result.signal}`;
  const output = quiet ? `\n${`${result.stdout ?? ''}${result.stderr ?? ''}`.slice(-2000)}` : '';
  throw new Error(`${path.basename(program)} ${args.join(' ')} failed: ${cause}${output}`);
}

/** npm is a batch file on Windows, which cannot start without a shell; its script can. */
export function npm(args, options) {
  const besideNode = path.join(path.dirname(process.execPath), 'node_modules', 'npm', 'bin', 'npm-cli.js');
  const script = [process.env.npm_execpath, besideNode].find(
    (file) => file?.endsWith('npm-cli.js') && fs.existsSync(file),
  );
  if (!script) return run('npm', args, options);
  return run(options?.node ?? process.execPath, [script, ...args], options);
}

/** The first of these programs that is on PATH. */
export function findProgram(...names) {
  const folders = (process.env.PATH ?? '').split(path.delimiter).filter(Boolean);
  const endings = process.platform === 'win32' ? ['.exe', '.cmd'] : [''];
  return names
    .flatMap((name) => folders.flatMap((folder) => endings.map((ending) => path.join(folder, name + ending))))
    .find((file) => fs.statSync(file, { throwIfNoEntry: false })?.isFile());
}

/** Calls `install` unless `folder` was already filled from the same `recipe`. */
export async function installOnce(folder, recipe, install) {
  const stamp = path.join(folder, '.installed');
  const wanted = createHash('sha256').update(recipe).digest('hex');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === wanted) return;
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  await install();
  fs.writeFileSync(stamp, wanted);
}

/** Runs `npm ci` when node_modules is missing or differs from the lock file. */
export function installDependencies() {
  const record = path.join(root, 'node_modules', '.package-lock.json');
  const installed = fs.existsSync(record) ? readJson(record).packages : {};
  const current = Object.entries(readJson(path.join(root, 'package-lock.json')).packages).every(
    ([name, wanted]) =>
      name === '' || installed[name]?.version === wanted.version || (wanted.optional && !installed[name]),
  );
  if (!current) npm(['ci']);
}

/** Runs a script's body and reports a failure as one line, not a stack trace. */
export async function main(body) {
  try {
    await body();
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}
