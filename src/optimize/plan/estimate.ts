// How much the data will shrink or grow, from a trial rewrite of a sample outside the table.
import fs from 'node:fs/promises';
import { sumBy } from '../../common/collections';
import { tolerate } from '../../common/errors';
import { MB } from '../../common/format';
import { Task } from '../../common/task';
import type { FileFacts } from '../facts';
import type { Group } from '../group';
import type { Staging } from '../stage/context';
import { stageGroup } from '../stage/stage';

const SAMPLE = { bytes: 8 * MB, files: 200, largestRowGroup: 48 * MB };

/** Pages and indexes, without what each file's footer repeats. */
export const dataBytes = (files: FileFacts[]): number =>
  sumBy(files, (file) => sumBy(file.rowGroups, (group) => group.bytes + group.footerBytes));

function sampleOf(files: FileFacts[]): FileFacts[] {
  const sample: FileFacts[] = [];
  let bytes = 0;
  for (const file of files.slice(0, SAMPLE.files)) {
    const rowGroups = file.rowGroups.filter(
      (group) => bytes < SAMPLE.bytes && group.bytes <= SAMPLE.largestRowGroup && (bytes += group.bytes) >= 0,
    );
    if (rowGroups.length > 0) sample.push({ ...file, rowGroups, rows: sumBy(rowGroups, (group) => group.rows) });
  }
  return sample;
}

/** New bytes for each old one; undefined where no trial could be made. It is only an estimate, so a failure is left for the real run to report. */
export async function sampledRatio(group: Group, scratch: Staging): Promise<number | undefined> {
  const files = sampleOf(group.files);
  if (files.length === 0) return undefined;
  scratch.task.report('Trying a sample');
  try {
    const staging = {
      ...scratch,
      spark: undefined,
      task: new Task(scratch.task.signal),
      settings: { ...scratch.settings, files: 1 },
    };
    const written = await stageGroup({ ...group, files, repartition: undefined }, staging);
    for (const file of written) await fs.rm(file.path);
    return sumBy(written, (file) => file.bytes) / dataBytes(files);
  } catch (error) {
    tolerate(error);
    return undefined;
  }
}
