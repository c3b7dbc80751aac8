// Independent readers and writers, for tests and benchmarks only.
import path from 'node:path';
import { cache, findProgram, installOnce, run } from './project.mjs';

const PACKAGES = [
  'pyarrow==26.0.1',
  'numpy==2.4.6',
  'fastavro[snappy,zstandard]==1.13.1',
  'openpyxl==3.1.5',
  'xlsxwriter==3.3.1',
  'deltalake==1.6.6',
  'pyiceberg[sql-sqlite,pyiceberg-core]==0.12.0',
  'moto[s3]==5.2.5',
  'flask==3.1.3',
  'flask-cors==6.0.5',
];

/** Returns the interpreter of a virtual environment that has the packages. */
export async function installPython() {
  const home = path.join(cache, 'python');
  const python =
    process.platform === 'win32' ? path.join(home, 'Scripts', 'python.exe') : path.join(home, 'bin', 'python');
  await installOnce(home, PACKAGES.join(), () => {
    const system = findProgram('python3', 'python');
    if (!system) throw new Error('Python 3.11 or later is not on PATH.');
    console.error('Installing the Python test peers (once)…');
    run(system, ['-m', 'venv', home], { quiet: true });
    run(python, ['-m', 'pip', 'install', ...PACKAGES], { quiet: true });
  });
  return python;
}
