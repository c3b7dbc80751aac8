// Writes the JSON Schema of lakescope.yaml from the schema that Lakescope itself checks it with.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import esbuild from 'esbuild';
import { NODE_OPTIONS } from './lib/bundle.mjs';
import { cache, main, root } from './lib/project.mjs';

await main(async () => {
  const outfile = path.join(cache, 'config-schema.cjs');
  await esbuild.build({ ...NODE_OPTIONS, entryPoints: ['src/payments/config-schema.ts'], outfile });
  const schema = createRequire(import.meta.url)(outfile).configJsonSchema();
  fs.writeFileSync(path.join(root, 'schemas', 'lakescope.schema.json'), `${JSON.stringify(schema, null, 2)}\n`);
});
