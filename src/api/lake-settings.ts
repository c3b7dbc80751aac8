// Finding the lake that a table lies in, for its settings and its history.
import fs from 'node:fs/promises';
import { CONFIG_FILE } from '../payments/project';
import { runsFolder } from '../pipelines/history';
import { statIfExists } from '../storage/files';
import path from '../storage/paths';

export interface InLake {
  /** The lake whose settings hold, and whose history gets the run. By default the nearest folder above that has either. */
  lake?: string;
}

async function lakeAround(location: string): Promise<string | undefined> {
  const exists = async (file: string): Promise<boolean> =>
    (await statIfExists(file).catch(() => undefined)) !== undefined;
  if ((await exists(path.join(location, CONFIG_FILE))) || (await exists(runsFolder(location)))) return location;
  return path.dirname(location) === location ? undefined : lakeAround(path.dirname(location));
}

export async function lakeOf(params: { path: string } & InLake): Promise<string | undefined> {
  return params.lake ?? lakeAround(path.resolve(params.path));
}

export const isWritable = (folder: string): Promise<boolean> =>
  fs.access(folder, fs.constants.W_OK).then(
    () => true,
    () => false,
  );
