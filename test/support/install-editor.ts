import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { TestProject } from 'vitest/node';
import { installCodeServer, installExtensions } from '../../scripts/lib/code-server.mjs';
import { cache, findProgram } from '../../scripts/lib/project.mjs';
import { hostTarget, packageVsix } from '../../scripts/lib/vsix.mjs';
import build from './build';
import { prerequisite } from './prerequisite';

async function installBrowserBuild() {
  const browser =
    process.env.LAKESCOPE_BROWSER ?? findProgram('chromium', 'chromium-browser', 'google-chrome', 'chrome');
  if (!browser) throw new Error('Chromium is not on PATH. Install it, or name a browser in LAKESCOPE_BROWSER.');
  await installCodeServer();
  return browser;
}

export default async function (project: TestProject) {
  const browser = await prerequisite('tests in VS Code', installBrowserBuild);
  if (!browser) return project.provide('editor', undefined);
  await build();
  const vsix = await packageVsix(hostTarget(), path.join(cache, 'e2e'));
  const profile = fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-profile-'));
  project.provide('editor', { browser, vsix, extensions: installExtensions(vsix, profile) });
  return () => fs.rmSync(profile, { recursive: true, force: true });
}
