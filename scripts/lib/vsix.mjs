import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import * as tar from 'tar';
import { dist } from './bundle.mjs';
import { cache, installOnce, npm, readJson, root, run } from './project.mjs';

/** VS Code's name for each platform, and DuckDB's. Alpine is there for containers. */
export const TARGETS = {
  'linux-x64': 'linux-x64',
  'linux-arm64': 'linux-arm64',
  'alpine-x64': 'linux-x64-musl',
  'alpine-arm64': 'linux-arm64-musl',
  'darwin-x64': 'darwin-x64',
  'darwin-arm64': 'darwin-arm64',
  'win32-x64': 'win32-x64',
  'win32-arm64': 'win32-arm64',
};

export function hostTarget() {
  const isAlpine = process.platform === 'linux' && !process.report.getReport().header.glibcVersionRuntime;
  return `${isAlpine ? 'alpine' : process.platform}-${process.arch}`;
}

/** The folder of a DuckDB library package. npm installs only this machine's; the others are fetched and checked against the lock file. */
async function nativePackage(name) {
  const installed = path.join(root, 'node_modules', name);
  if (fs.existsSync(installed)) return installed;
  const { version, integrity } = readJson(path.join(root, 'package-lock.json')).packages[`node_modules/${name}`];
  const folder = path.join(cache, 'duckdb', path.basename(name));
  await installOnce(folder, integrity, async () => {
    npm(['pack', `${name}@${version}`], { cwd: folder, quiet: true });
    const archive = path.join(folder, fs.readdirSync(folder)[0]);
    const actual = `sha512-${createHash('sha512').update(fs.readFileSync(archive)).digest('base64')}`;
    if (actual !== integrity) throw new Error(`${name}@${version} does not match the lock file.`);
    await tar.extract({ file: archive, cwd: folder });
    fs.rmSync(archive);
  });
  return path.join(folder, 'package');
}

/** Packages what `bundle` built, for one platform, and returns the file's path. */
export async function packageVsix(target, folder) {
  if (!Object.hasOwn(TARGETS, target))
    throw new Error(`Unknown target ${target}. Choose from ${Object.keys(TARGETS).join(', ')}.`);
  const manifest = readJson(path.join(root, 'package.json'));
  const library = `@duckdb/node-bindings-${TARGETS[target]}`;
  const pictures = manifest.contributes.walkthroughs.flatMap(({ steps }) =>
    steps.map(({ media }) => path.basename(media.image)),
  );
  const stage = fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-vsix-'));
  const copy = (from, to, filter) => fs.cpSync(from, path.join(stage, to), { recursive: true, filter });
  try {
    copy(dist, 'dist', (file) => path.basename(file) !== 'cli.js');
    copy(await nativePackage(library), path.join('dist', 'node_modules', library));
    copy(path.join(root, 'schemas'), 'schemas');
    copy(
      path.join(root, 'media'),
      'media',
      (file) => !/screenshots.*png$/.test(file) || pictures.includes(path.basename(file)),
    );
    // The details page of an extension can load images and links only from the web.
    const readme = fs.readFileSync(path.join(root, 'README.md'), 'utf8');
    fs.writeFileSync(
      path.join(stage, 'README.md'),
      readme.replace(/!\[[^\]]*\]\([^)]*\)/g, '').replace(/\[([^\]]*)\]\((?!https:)[^)]*\)/g, '$1'),
    );
    const shipped = Object.entries(manifest).filter(
      ([key]) => !['scripts', 'bin', 'prettier', 'dependencies', 'devDependencies'].includes(key),
    );
    fs.writeFileSync(
      path.join(stage, 'package.json'),
      JSON.stringify({ ...Object.fromEntries(shipped), files: ['dist', 'media', 'schemas', 'README.md'] }, null, 2),
    );

    const vsix = path.join(folder, `${manifest.name}-${target}-${manifest.version}.vsix`);
    const flags = [
      '--target',
      target,
      '--out',
      vsix,
      '--no-dependencies',
      '--allow-missing-repository',
      '--skip-license',
    ];
    fs.mkdirSync(folder, { recursive: true });
    run(process.execPath, [path.join(root, 'node_modules', '@vscode', 'vsce', 'vsce'), 'package', ...flags], {
      cwd: stage,
      quiet: true,
    });
    return vsix;
  } finally {
    fs.rmSync(stage, { recursive: true, force: true });
  }
}
