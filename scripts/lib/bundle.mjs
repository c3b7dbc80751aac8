import fs from 'node:fs';
import path from 'node:path';
import esbuild from 'esbuild';
import { readJson, root } from './project.mjs';

export const dist = path.join(root, 'dist');

const VIEWS = fs
  .readdirSync(path.join(root, 'webview'))
  .filter((name) => fs.existsSync(path.join(root, 'webview', name, 'main.tsx')));
const COMMON = { absWorkingDir: root, bundle: true, metafile: true, logLevel: 'warning', legalComments: 'none' };

export const NODE_OPTIONS = {
  ...COMMON,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  // DuckDB's native library is a package of its own for each platform, shipped beside the bundles.
  external: ['vscode', '@duckdb/node-bindings-*'],
};

/** A converted chunk exports getters, which slow every call into it. Only a variable that changes needs one. */
const PLAIN_EXPORTS = 'module.exports={...module.exports,__esModule:true};\n';
const exportsOnlyConstants = (input) => /^(src|package\.json$|node_modules\/(hyparquet|xxhash-wasm)\/)/.test(input);

/**
 * In chunks, so that a process parses only the code that its work needs.
 * esbuild splits only ES modules, and Node loads CommonJS much sooner, so each chunk is then converted.
 */
export async function buildInChunks(entryPoints, outdir) {
  const split = { format: 'esm', splitting: true, chunkNames: 'chunks/[name]-[hash]', write: false };
  const result = await esbuild.build({ ...NODE_OPTIONS, ...split, entryPoints, outdir });
  // Names stay, for stack traces.
  const options = { format: 'cjs', target: 'node20', minifyWhitespace: true, supported: { 'dynamic-import': false } };
  for (const file of result.outputFiles) {
    fs.mkdirSync(path.dirname(file.path), { recursive: true });
    const { code } = await esbuild.transform(file.text, options);
    const { inputs } = result.metafile.outputs[path.relative(root, file.path).replaceAll(path.sep, '/')];
    fs.writeFileSync(file.path, Object.keys(inputs).every(exportsOnlyConstants) ? code + PLAIN_EXPORTS : code);
  }
  return result;
}

/** Bundled code must carry its authors' licences. */
function notices(metafiles) {
  const inputs = metafiles.flatMap((metafile) => Object.keys(metafile.inputs));
  const packages = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return [...packages].sort().map((folder) => {
    const { name, version, license } = readJson(path.join(root, folder, 'package.json'));
    const files = fs.readdirSync(path.join(root, folder)).filter((file) => /^(licen[sc]e|notice)/i.test(file));
    return [
      `${name} ${version} (${license})`,
      ...files.map((file) => fs.readFileSync(path.join(root, folder, file), 'utf8')),
    ].join('\n\n');
  });
}

export async function bundle() {
  const results = await Promise.all([
    esbuild.build({ ...NODE_OPTIONS, entryPoints: { extension: 'src/extension/extension.ts' }, outdir: dist }),
    buildInChunks({ worker: 'src/api/worker.ts', cli: 'src/cli/main.ts' }, dist),
    esbuild.build({
      ...COMMON,
      entryPoints: Object.fromEntries(VIEWS.map((view) => [view, `webview/${view}/main.tsx`])),
      outdir: path.join(dist, 'webview'),
      target: 'chrome120',
      minify: true,
      loader: { '.ttf': 'file' },
      assetNames: '[name]',
    }),
  ]);
  const built = new Set(
    results.flatMap(({ metafile }) => Object.keys(metafile.outputs).map((file) => path.join(root, file))),
  );
  for (const entry of fs.readdirSync(dist, { recursive: true, withFileTypes: true })) {
    const file = path.join(entry.parentPath, entry.name);
    if (entry.isFile() && !built.has(file)) fs.rmSync(file);
  }
  fs.writeFileSync(
    path.join(dist, 'third-party-notices.txt'),
    notices(results.map((result) => result.metafile)).join(`\n\n${'-'.repeat(80)}\n\n`),
  );
}
