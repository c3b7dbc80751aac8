import type { TestProject } from 'vitest/node';
import { installSpark } from '../../scripts/lib/spark.mjs';
import { prerequisite } from './prerequisite';

export default async function (project: TestProject) {
  project.provide('spark', await prerequisite('tests against Apache Spark', installSpark));
}
