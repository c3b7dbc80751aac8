// A job in a process of its own, which names the given step of its commit and is killed there.
import fs from 'node:fs';
import { Task } from '../../src/common/task';
import { applyOptimize } from '../../src/optimize/optimize';
import { retain } from '../../src/optimize/retention';
import { undo } from '../../src/optimize/undo';

const { job, path, options, step, cacheFolder, changes } = JSON.parse(process.argv[2]);
const environment = { task: new Task(), cacheFolder };
let left = step;

function onStep(name: string) {
  if (changes && name === 'retire' && fs.existsSync(changes)) fs.utimesSync(changes, 1, 1);
  if (left-- > 0) return;
  fs.writeSync(1, name);
  process.kill(process.pid, 'SIGKILL');
}

const jobs = {
  optimize: () => applyOptimize({ path }, options, environment, { onStep }),
  undo: () => undo(path, undefined, environment.task, onStep),
  retain: () => retain({ path }, { ...options, apply: true }, environment, onStep),
};
jobs[job]().catch(() => process.exit(3));
