// A real Apache Spark cluster on loopback, with Delta and Iceberg: a Spark Connect server and two executor processes.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fetchJars } from './maven.mjs';
import { freePort } from './ports.mjs';
import { cache, findProgram, installOnce, run } from './project.mjs';

const PYSPARK = 'pyspark==4.1.4';
const JARS = ['io.delta:delta-spark_4.1_2.13:4.4.1', 'org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0'];
const folder = path.join(cache, 'spark');
const home = path.join(folder, 'pyspark');

/** PyPI's package is the smallest whole distribution of Spark. None of its Python is run. */
export async function installSpark() {
  const python = findProgram('python3', 'python');
  if (!python || !findProgram('java')) throw new Error('Python 3 and Java (17 or 21) must be on PATH.');
  await installOnce(folder, [PYSPARK, ...JARS].join(), () => {
    console.error('Installing Apache Spark (once; about 450 MB)…');
    run(python, ['-m', 'pip', 'install', '--no-deps', '--no-compile', '--no-cache-dir', '--target', folder, PYSPARK], {
      quiet: true,
    });
    fetchJars(JARS, folder, path.join(home, 'jars'), ['io.delta', 'io.unitycatalog', 'org.apache.iceberg']);
  });
  return true;
}

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = net.connect(port, '127.0.0.1');
    socket.on('connect', () => resolve(Boolean(socket.destroy()))).on('error', () => resolve(false));
  });

/**
 * Starts the cluster, with its own files in `work`. `clusterOnly` is a location that nothing but the cluster can resolve.
 * `isForTests` trades top speed for a short warm-up, as tests run many tiny jobs.
 */
export async function startSpark(work, { port, token, memoryMb = 1024, isForTests = false } = {}) {
  port ??= await freePort();
  for (const name of ['local', 'hidden']) fs.mkdirSync(path.join(work, name), { recursive: true });
  const javaOptions = isForTests ? '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC' : '-XX:+UseParallelGC';
  const settings = {
    'spark.connect.grpc.binding.address': '127.0.0.1',
    'spark.connect.grpc.binding.port': port,
    'spark.connect.progress.reportInterval': '500ms',
    ...(token && { 'spark.connect.authenticate.token': token }),
    'spark.driver.host': '127.0.0.1',
    'spark.driver.memory': `${Math.max(1536, memoryMb / 2)}m`,
    'spark.driver.extraJavaOptions': javaOptions,
    'spark.executor.memory': `${memoryMb}m`,
    'spark.executor.extraJavaOptions': javaOptions,
    'spark.ui.enabled': false,
    'spark.log.level': 'WARN',
    'spark.locality.wait': 0,
    'spark.sql.shuffle.partitions': isForTests ? 2 : 16,
    ...(isForTests && { 'spark.sql.codegen.wholeStage': false, 'spark.sql.codegen.factoryMode': 'NO_CODEGEN' }),
    'spark.sql.artifact.isolation.enabled': false,
    'spark.sql.warehouse.dir': path.join(work, 'warehouse'),
    'spark.sql.extensions':
      'io.delta.sql.DeltaSparkSessionExtension,org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions',
    'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
    'spark.databricks.delta.snapshotPartitions': 1,
    'spark.hadoop.fs.viewfs.mounttable.cluster.link./data': `file://${path.join(work, 'hidden')}`,
    // Delta commits by a rename that must not overwrite, which its default store does not do through a mount table.
    'spark.delta.logStore.viewfs.impl': 'io.delta.storage.LocalLogStore',
  };
  const logFile = path.join(work, 'spark.log');
  const log = fs.openSync(logFile, 'w');
  const child = spawn(
    path.join(home, 'bin', 'spark-submit'),
    [
      ...['--master', `local-cluster[2,1,${memoryMb}]`],
      ...['--class', 'org.apache.spark.sql.connect.service.SparkConnectServer'],
      ...Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
    ],
    {
      cwd: work,
      // A group of its own, so that the executors can be ended with it.
      detached: true,
      stdio: ['ignore', log, log],
      env: {
        ...process.env,
        ...{ SPARK_HOME: home, SPARK_SCALA_VERSION: '2.13', LC_ALL: 'C.UTF-8' },
        ...{
          SPARK_LOCAL_IP: '127.0.0.1',
          SPARK_LOCAL_HOSTNAME: '127.0.0.1',
          SPARK_LOCAL_DIRS: path.join(work, 'local'),
        },
      },
    },
  );
  fs.closeSync(log);
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  const kill = () => isRunning() && process.kill(-child.pid, 'SIGKILL');
  process.once('exit', kill);
  async function stop() {
    process.off('exit', kill);
    if (isRunning()) await new Promise((resolve) => (child.once('exit', resolve), kill()));
  }
  for (let attempt = 0; attempt < 900 && isRunning(); attempt++) {
    if (await isListening(port))
      return {
        address: `sc://127.0.0.1:${port}`,
        port,
        pid: child.pid,
        clusterOnly: 'viewfs://cluster/data',
        logFile,
        stop,
      };
    await sleep(200);
  }
  await stop();
  throw new Error(`Spark did not start:\n${fs.readFileSync(logFile, 'utf8').slice(-3000)}`);
}
