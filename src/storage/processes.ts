// Telling whether the process that left a lock, a run or a temporary folder behind is still there.
import fs from 'node:fs';
import os from 'node:os';

export interface ProcessId {
  host: string;
  pid: number;
  /** Tells a process from a later one with the same id. Empty where the system does not say. */
  start: string;
}

function linuxStatus(pid: number): string[] {
  try {
    const status = fs.readFileSync(`/proc/${pid}/stat`, 'utf8');
    return status.slice(status.lastIndexOf(')') + 2).split(' ');
  } catch {
    return [];
  }
}

/** Containers can share a host name without seeing each other's processes. */
function pidNamespace(): string {
  try {
    return `.${fs.readlinkSync('/proc/self/ns/pid').replace(/\D/g, '')}`;
  } catch {
    return '';
  }
}

const START_TIME_FIELD = 19;

export const THIS_PROCESS: ProcessId = {
  host: os.hostname().replace(/[^\w.]/g, '_') + pidNamespace(),
  pid: process.pid,
  start: linuxStatus(process.pid)[START_TIME_FIELD] ?? '',
};

/** `unknown`: it is on another machine, or its id may have been given to another process. */
export function liveness({ host, pid, start }: ProcessId): 'alive' | 'dead' | 'unknown' {
  if (host !== THIS_PROCESS.host) return 'unknown';
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return 'dead';
  }
  const status = linuxStatus(pid);
  if (start === '' || status.length === 0) return 'unknown';
  // A zombie has ended; only its parent has not noticed yet.
  return status[START_TIME_FIELD] === start && status[0] !== 'Z' ? 'alive' : 'dead';
}

/** For use in a file name. */
export function processTag({ host, pid, start }: ProcessId): string {
  return `${host}-${pid}-${start}`;
}

export function parseProcessTag(text: string): ProcessId | undefined {
  const [, host, pid, start = ''] = /^([\w.]*)-(\d+)-(\d*)(?:-|$)/.exec(text) ?? [];
  return host === undefined ? undefined : { host, pid: Number(pid), start };
}
