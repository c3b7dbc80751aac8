// What a run would do beyond its lake because lakescope.yaml says so. The editor asks first, as that file came with the workspace.
import { distinct } from '../common/collections';
import { withLinksFollowed } from '../pipelines/declared/order';
import path, { isUrl } from '../storage/paths';
import { journalPath } from '../tables/commit/places';
import { isInside } from '../tables/walk';
import { DATASETS, type DatasetKey } from './datasets';
import { OUTPUT_NAMES, type Project } from './project';
import { isBuiltIn } from './stages';

/** A sentence for each. */
export function beyondTheLake(project: Project, pipeline: string): string[] {
  const { kafka, landing } = project.payments.stream;
  const generates = pipeline === 'generate' || pipeline === 'demo';
  const written = [
    path.join(journalPath(project.root), 'runs'),
    ...(isBuiltIn(pipeline) ? OUTPUT_NAMES.map((name) => project.output(name).folder) : []),
    ...(generates
      ? [project.resolve(landing), ...(Object.keys(DATASETS) as DatasetKey[]).map((key) => project.generated(key))]
      : []),
    ...(isBuiltIn(pipeline) && pipeline !== 'all' ? [] : project.pipelines()).flatMap(
      ({ outputs, deadLetters, checkpoint }) => [...outputs.map((output) => output.path), deadLetters, checkpoint],
    ),
  ];
  const lake = withLinksFollowed(project.root);
  const outside = written
    .map((folder) => (isUrl(folder) ? folder : withLinksFollowed(folder)))
    .filter((folder) => !isInside(folder, lake));
  const brokers =
    kafka && ['generate', 'demo', 'stream', 'payments', 'all'].includes(pipeline)
      ? kafka.brokers.join(', ')
      : undefined;
  // A password in the editor's own storage is kept for its brokers, and goes to no others.
  const secrets = [
    kafka?.sasl && process.env.LAKESCOPE_KAFKA_PASSWORD && 'the password in LAKESCOPE_KAFKA_PASSWORD',
    typeof kafka?.tls === 'object' && kafka.tls.keyFile && `the key ${kafka.tls.keyFile}`,
  ];
  return [
    ...distinct(outside.map((folder) => path.dirname(folder))).map((folder) => `Write in ${folder}.`),
    ...secrets.flatMap((secret) => (secret && brokers ? `Sign in to ${brokers} with ${secret}.` : [])),
  ];
}
