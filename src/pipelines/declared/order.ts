// Where each pipeline reads and writes, and which must run before which.
import fs from 'node:fs';
import { at, LakescopeError } from '../../common/errors';
import path, { isUrl } from '../../storage/paths';
import { JOURNAL_FOLDER } from '../../tables/commit/places';
import { isInside } from '../../tables/walk';
import { deadLettersBeside } from '../dead-letters';
import type { Definition } from './schema';

/** A definition with its whole paths. */
export interface Pipeline extends Definition {
  name: string;
  deadLetters: string;
  /** Holds what does not fit in its state: the rows that it has seen, and the keys that were deleted. */
  checkpoint: string;
}

const invalid = (message: string): LakescopeError => new LakescopeError('config', `lakescope.yaml: ${message}`);
const overlap = (a: string, b: string): boolean => isInside(a, b) || isInside(b, a);
const writesOf = ({ outputs, deadLetters }: Pipeline): string[] => [
  ...outputs.map((output) => output.path),
  deadLetters,
];
const readsOf = ({ sources }: Pipeline): string[] => Object.values(sources).map((source) => source.path);

/** As far as it exists. */
export function withLinksFollowed(location: string): string {
  return fs.existsSync(location) || path.dirname(location) === location
    ? fs.realpathSync(location)
    : path.join(withLinksFollowed(path.dirname(location)), path.basename(location));
}

export function resolvePipelines(lake: string, definitions: Record<string, Definition>): Pipeline[] {
  const pipelines = Object.entries(definitions).map(([name, definition]): Pipeline => {
    const located = <T extends { path: string }>(each: T): T => ({ ...each, path: path.resolve(lake, each.path) });
    const outputs = definition.outputs.map(located);
    return {
      ...{ ...definition, name, outputs },
      sources: Object.fromEntries(
        Object.entries(definition.sources).map(([source, settings]) => [source, located(settings)]),
      ),
      deadLetters: path.resolve(lake, definition.deadLetters ?? deadLettersBeside(at(outputs, 0).path)),
      checkpoint: path.join(lake, JOURNAL_FOLDER, 'checkpoints', name),
    };
  });
  const writes = pipelines.flatMap((pipeline) => writesOf(pipeline).map((folder) => ({ pipeline, folder })));
  for (const write of writes) {
    const { pipeline, folder } = write;
    const other = writes.find((each) => each !== write && overlap(each.folder, folder));
    // A file that came with a workspace must not be able to write anywhere it likes.
    if (
      !isUrl(folder) &&
      (!isInside(withLinksFollowed(folder), withLinksFollowed(lake)) ||
        folder === lake ||
        /(^|[/\\])(\.|_lakescope)/.test(path.relative(lake, folder)))
    )
      throw invalid(`${pipeline.name} would write to ${folder}, which is no visible folder within the lake.`);
    if (other) throw invalid(`${pipeline.name} and ${other.pipeline.name} would both write in ${folder}.`);
    if (readsOf(pipeline).some((source) => overlap(source, folder)))
      throw invalid(`${pipeline.name} would read ${folder}, which it writes.`);
  }
  return pipelines;
}

export function upstreamOf(pipeline: Pipeline, all: Pipeline[]): Pipeline[] {
  const unknown = pipeline.dependsOn.find((name) => !all.some((each) => each.name === name));
  if (unknown !== undefined) throw invalid(`${pipeline.name} depends on ${unknown}, and there is no such pipeline.`);
  return all.filter(
    (other) =>
      pipeline.dependsOn.includes(other.name) ||
      writesOf(other).some((folder) => readsOf(pipeline).some((source) => overlap(source, folder))),
  );
}

/** The wanted ones and all that they depend on, each after those. */
export function inOrder(wanted: Pipeline[], all: Pipeline[]): Pipeline[] {
  const ordered = new Set<Pipeline>();
  const visit = (pipeline: Pipeline, waiting: Pipeline[]): void => {
    if (waiting.includes(pipeline))
      throw invalid(
        `these pipelines wait for each other: ${[...waiting.slice(waiting.indexOf(pipeline)), pipeline].map(({ name }) => name).join(' → ')}.`,
      );
    if (ordered.has(pipeline)) return;
    for (const upstream of upstreamOf(pipeline, all)) visit(upstream, [...waiting, pipeline]);
    ordered.add(pipeline);
  };
  for (const pipeline of wanted) visit(pipeline, []);
  return [...ordered];
}
