import { listNames, statIfExists } from '../storage/files';
import path from '../storage/paths';
import { isHidden } from './names';
import { NULL_VALUE } from './partitions';
import type { ManagedFormat } from './table';

export const DELTA_LOG = '_delta_log';

/** In order of precedence: a Delta table may carry Iceberg metadata as a by-product, or Spark's log from before it was converted. */
const MARKERS: [name: string, format: ManagedFormat][] = [
  [DELTA_LOG, 'delta'],
  ['.hoodie', 'hudi'],
  ['metadata', 'iceberg'],
  ['_spark_metadata', 'spark-streaming'],
];

export const ICEBERG_METADATA = /^v?(\d+)(?:-[^.]+)?(?:\.gz)?\.metadata\.json(?:\.gz)?$/;

/** The format of the table that is rooted in `folder`, if it is not a plain one. */
export async function managedFormatOf(
  folder: string,
  has: (name: string) => boolean | Promise<boolean>,
): Promise<ManagedFormat | undefined> {
  for (const [name, format] of MARKERS) {
    if (!(await has(name))) continue;
    if (format !== 'iceberg') return format;
    const names = await listNames(path.join(folder, name)).catch(() => []);
    if (names.some((file) => ICEBERG_METADATA.test(file))) return format;
  }
  return undefined;
}

export interface ManagedRoot {
  root: string;
  format: ManagedFormat;
}

async function rootedIn(root: string): Promise<ManagedRoot | undefined> {
  const has = async (name: string): Promise<boolean> =>
    (await statIfExists(path.join(root, name)).catch(() => undefined))?.isDirectory() === true;
  const format = await managedFormatOf(root, has);
  return format && { root, format };
}

/** The table that `folder` is a part of, such as a partition of a Delta table. Hidden folders belong to none. */
async function enclosingManagedTable(folder: string): Promise<ManagedRoot | undefined> {
  for (
    let child = folder;
    (!isHidden(path.basename(child), true) || path.basename(child) === NULL_VALUE) && path.dirname(child) !== child;
    child = path.dirname(child)
  ) {
    const found = await rootedIn(path.dirname(child));
    if (found) return found;
  }
  return undefined;
}

/** The table that `location` is, or is a part of. */
export async function managedTableAt(location: string): Promise<ManagedRoot | undefined> {
  return (await rootedIn(location)) ?? enclosingManagedTable(location);
}
