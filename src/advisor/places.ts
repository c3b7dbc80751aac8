// Each stray file and each problem belongs to the table that it lies in, or else to its own folder.
import path from '../storage/paths';
import { isPartitionName } from '../tables/partitions';
import { relativePath } from '../tables/scan';
import type { Lake } from '../tables/table';
import type { Place } from './rule';
import type { Strays } from './strays';

export function placesOf({ root, tables, problems }: Lake, strays: Strays): Omit<Place, 'workload' | 'task'>[] {
  const places = new Map<string, Omit<Place, 'workload' | 'task'>>();
  const add = (location: string, table: Place['table']): Omit<Place, 'workload' | 'task'> => {
    const base = table && table.layout !== 'folder' ? path.dirname(location) : location;
    const own = { otherData: [], leftovers: [], interrupted: [], retiring: [] };
    const place = {
      path: location,
      table,
      strays: own,
      problems: [],
      nameOf: (file: { path: string }) => relativePath(base, file.path),
    };
    places.set(location, place);
    return place;
  };
  for (const table of tables) add(table.path, table);

  const placeOf = (folder: string): Omit<Place, 'workload' | 'task'> => {
    let home = folder;
    for (
      let above = folder;
      above.length >= root.length && above !== path.dirname(above);
      above = path.dirname(above)
    ) {
      const place = places.get(above);
      if (place?.table) return place;
      // Neither a partition nor a job's work folder is a place of its own.
      if (
        above !== root &&
        (/^[._]/.test(path.basename(above)) || (home === above && isPartitionName(path.basename(above))))
      )
        home = path.dirname(above);
    }
    return places.get(home) ?? add(home, undefined);
  };
  for (const file of strays.otherData) placeOf(path.dirname(file.path)).strays.otherData.push(file);
  for (const file of strays.leftovers) placeOf(path.dirname(file.path)).strays.leftovers.push(file);
  for (const problem of problems) placeOf(path.dirname(problem.path)).problems.push(problem);
  for (const kind of ['interrupted', 'retiring'] as const)
    for (const folder of strays[kind]) placeOf(folder).strays[kind].push(folder);
  return [...places.values()];
}
