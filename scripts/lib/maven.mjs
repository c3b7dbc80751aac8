import fs from 'node:fs';
import path from 'node:path';
import { findProgram, run } from './project.mjs';

/** Copies `group:artifact:version` and what they depend on to `target`; with `groups`, only the jars of those. */
export function fetchJars(coordinates, workFolder, target, groups = []) {
  const maven = findProgram('mvn');
  if (!maven) throw new Error('Maven must be on PATH.');
  const dependencies = coordinates.map((each) => {
    const [group, artifact, version] = each.split(':');
    return `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`;
  });
  fs.writeFileSync(
    path.join(workFolder, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>peer</artifactId><version>1</version>
      <dependencies>${dependencies.join('')}</dependencies></project>`,
  );
  const options = [`-DoutputDirectory=${path.relative(workFolder, target)}`, `-DincludeGroupIds=${groups.join()}`];
  run(maven, ['-B', '-q', 'dependency:copy-dependencies', ...options], {
    cwd: workFolder,
    quiet: true,
    shell: process.platform === 'win32',
  });
}
