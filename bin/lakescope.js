#!/usr/bin/env node
const { existsSync } = require('node:fs');
const path = require('node:path');

const bundle = path.join(__dirname, '..', 'dist', 'cli.js');
// `npm ci` builds it, unless it was told to run no scripts.
if (!existsSync(bundle))
  require('node:child_process').execFileSync(process.execPath, [path.join(__dirname, '..', 'scripts', 'build.mjs')], {
    stdio: ['ignore', 2, 2],
  });
require(bundle);
