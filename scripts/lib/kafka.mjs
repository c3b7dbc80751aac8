// A real Apache Kafka broker, for tests and benchmarks: one KRaft node on loopback.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fetchJars } from './maven.mjs';
import { freePort } from './ports.mjs';
import { cache, findProgram, installOnce, run } from './project.mjs';

const VERSION = '4.1.1';
const home = path.join(cache, 'kafka');
const classPath = path.join(home, 'lib', '*');

const JARS = [`org.apache.kafka:kafka_2.13:${VERSION}`, 'org.slf4j:slf4j-simple:1.7.36'];

export async function installKafka() {
  if (!findProgram('javac')) throw new Error('A JDK (17 or later) must be on PATH.');
  await installOnce(home, JARS.join(), () => {
    console.error('Installing Apache Kafka (once)…');
    fetchJars(JARS, home, path.join(home, 'lib'));
  });
  return true;
}

/** Runs a class, or a Java source file, with Kafka's own libraries. */
export function runWithKafka(main, args, options) {
  return run(
    'java',
    ['-XX:TieredStopAtLevel=1', '-Dorg.slf4j.simpleLogger.defaultLogLevel=error', '-cp', classPath, main, ...args],
    { quiet: true, ...options },
  );
}

/** A self-signed certificate for 127.0.0.1, as the broker's key store and as PEM for clients. */
function createCertificate(folder, password) {
  const [keyStore, certificate] = ['broker.p12', 'broker.pem'].map((name) => path.join(folder, name));
  const keytool = (...args) =>
    run('keytool', [...args, '-alias', 'broker', '-keystore', keyStore, '-storepass', password], { quiet: true });
  keytool('-genkeypair', '-keyalg', 'EC', '-dname', 'CN=localhost', '-ext', 'SAN=ip:127.0.0.1', '-validity', '2');
  keytool('-exportcert', '-rfc', '-file', certificate);
  return { keyStore, certificate };
}

/** Starts a broker with its data in `folder`: one plain listener, and one with TLS and SASL. */
export async function startKafka(folder) {
  const [plain, secure, controller] = [await freePort(), await freePort(), await freePort()].map(
    (port) => `127.0.0.1:${port}`,
  );
  const [username, password] = ['reader', randomBytes(12).toString('hex')];
  const { keyStore, certificate } = createCertificate(folder, password);
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${controller}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${plain},SASL_SSL://${secure},CONTROLLER://${controller}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-512',
    'listener.name.sasl_ssl.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required user_${username}="${password}";`,
    'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config':
      'org.apache.kafka.common.security.scram.ScramLoginModule required;',
    'ssl.keystore.location': keyStore.replaceAll('\\', '/'),
    'ssl.keystore.password': password,
    'log.dirs': path.join(folder, 'data').replaceAll('\\', '/'),
    'auto.create.topics.enable': false,
    'group.initial.rebalance.delay.ms': 0,
    'broker.session.timeout.ms': 4000,
    'broker.heartbeat.interval.ms': 500,
    'log.cleaner.backoff.ms': 500,
    'log.cleaner.dedupe.buffer.size': 4_000_000,
    'offsets.topic.num.partitions': 1,
    'offsets.topic.replication.factor': 1,
    'transaction.state.log.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
  };
  const properties = path.join(folder, 'server.properties');
  fs.writeFileSync(
    properties,
    Object.entries(settings)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  const scram = `SCRAM-SHA-512=[name=${username},password=${password}]`;
  runWithKafka('kafka.tools.StorageTool', [
    'format',
    '-t',
    `A${randomBytes(16).toString('base64url').slice(1)}`,
    '-c',
    properties,
    '--add-scram',
    scram,
  ]);

  let child;
  const kill = () => child.kill('SIGKILL');
  async function start() {
    const logFile = path.join(folder, 'broker.log');
    const log = fs.openSync(logFile, 'w');
    child = spawn('java', ['-Xmx768m', '-XX:+UseSerialGC', '-cp', classPath, 'kafka.Kafka', properties], {
      stdio: ['ignore', log, log],
    });
    fs.closeSync(log);
    process.once('exit', kill);
    for (let attempt = 0; attempt < 600 && child.exitCode === null; attempt++) {
      if (fs.readFileSync(logFile, 'utf8').includes('Kafka Server started')) return;
      await sleep(200);
    }
    kill();
    throw new Error(`Kafka did not start:\n${fs.readFileSync(logFile, 'utf8').slice(-3000)}`);
  }
  async function stop() {
    process.off('exit', kill);
    if (child.exitCode === null && child.signalCode === null)
      await new Promise((resolve) => child.once('exit', resolve).kill('SIGKILL'));
  }
  await start();
  return { plain, secure, username, password, certificate, start, stop };
}
