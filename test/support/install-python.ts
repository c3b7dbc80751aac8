import type { TestProject } from 'vitest/node';
import { installPython } from '../../scripts/lib/python.mjs';
import { prerequisite } from './prerequisite';

export default async function (project: TestProject) {
  project.provide('python', await prerequisite('tests against pyarrow, deltalake and pyiceberg', installPython));
}
