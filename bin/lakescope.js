#!/usr/bin/env node
const { existsSync } = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');

const bundle = path.join(__dirname, '..', 'dist', 'cli.mjs');
// `npm ci` builds it, unless it was told to run no scripts.
if (!existsSync(bundle))
  require('node:child_process').execFileSync(process.execPath, [path.join(__dirname, '..', 'scripts', 'build.mjs')], {
    stdio: ['ignore', 2, 2],
  });
import(pathToFileURL(bundle).href);
