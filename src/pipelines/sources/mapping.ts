import { LakescopeError } from '../../common/errors';
import { clip } from '../../common/format';
import { looseName } from '../files/names';
import type { Dataset, SourceSpec } from './dataset';

/** A column for each field where a name suggests one. No column is proposed twice. */
export function proposeMapping({ fields }: Dataset, columns: string[]): Record<string, string | undefined> {
  const proposal: Record<string, string | undefined> = {};
  const free = new Set(columns);
  const rounds = Math.max(0, ...fields.map((field) => field.synonyms?.length ?? 0)) + 1;
  // Round by round, so that a field's likely name wins a column over another field's unlikely one.
  for (let round = 0; round < rounds; round++) {
    for (const { name, synonyms = [] } of fields) {
      const wanted = [name, ...synonyms][round];
      const column =
        wanted === undefined || proposal[name] !== undefined
          ? undefined
          : [...free].find((each) => looseName(each) === looseName(wanted));
      if (column === undefined) continue;
      proposal[name] = column;
      free.delete(column);
    }
  }
  return proposal;
}

/** For each field, the index of its column, or undefined for an optional one that the input lacks. */
export function resolveMapping(
  dataset: Dataset,
  spec: SourceSpec,
  columns: string[],
  label: string,
): (number | undefined)[] {
  const fail = (cause: string): never => {
    throw new LakescopeError('config', `${label}: ${cause} Its columns are ${clip(columns.join(', '), 600)}.`);
  };
  const taken = Object.values(spec.columns ?? {});
  const indexes = dataset.fields.map(({ name }) => {
    const mapped = spec.columns?.[name];
    if (mapped === false) return undefined;
    const matching = (test: (column: string) => boolean): number[] =>
      [...columns.keys()].filter((index) => test(columns[index] ?? ''));
    const exact = matching((column) => column === (mapped ?? name));
    const found =
      exact.length > 0
        ? exact
        : matching(
            (column) =>
              looseName(column) === looseName(mapped ?? name) && (mapped !== undefined || !taken.includes(column)),
          );
    if (found.length > 1)
      fail(`${found.length} columns could be ${name}. Rename one, or map ${name} to the right one.`);
    if (found.length === 0 && mapped !== undefined)
      fail(`${name} is mapped to "${mapped}", but there is no such column.`);
    return found[0];
  });

  const missing = dataset.fields.filter(({ needs }, index) => needs && indexes[index] === undefined);
  if (missing.length === 0) return indexes;
  const proposal = proposeMapping(dataset, columns);
  const hints = missing.map(({ name }) =>
    proposal[name] === undefined ? name : `${name} (perhaps "${proposal[name]}")`,
  );
  return fail(`there is no column for ${hints.join(', ')}. Map it under "columns" in lakescope.yaml, or with --map.`);
}
