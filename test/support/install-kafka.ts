import { bundle } from '../../scripts/lib/bundle.mjs';
import { installKafka } from '../../scripts/lib/kafka.mjs';
import type { TestProject } from 'vitest/node';
import { prerequisite } from './prerequisite';

export default async function (project: TestProject) {
  const installed = await prerequisite('tests against Apache Kafka', installKafka);
  if (installed) await bundle();
  project.provide('kafka', installed);
}
