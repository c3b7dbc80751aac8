import v8 from 'node:v8';

/** V8 starts with room for 1 MB of new objects and doubles it slowly. A short job would spend a fifth of its time collecting. */
export function growHeapQuickly(): void {
  v8.setFlagsFromString('--semi-space-growth-factor=16');
}
