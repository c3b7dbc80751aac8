import { LakescopeError } from '../common/errors';
import type { KafkaSettings } from '../pipelines/kafka/client';
import { isInside } from '../tables/walk';
import type { Project } from './project';

export interface Secrets {
  kafkaPassword?: string;
}

/** Undefined for a lake that streams from its landing folder. */
export function kafkaSettings(project: Project, secrets: Secrets = {}): KafkaSettings | undefined {
  const { kafka } = project.payments.stream;
  if (!kafka) return undefined;
  const resolve = (file: string | undefined): string | undefined =>
    file === undefined ? undefined : project.resolve(file);
  const tls =
    typeof kafka.tls === 'boolean'
      ? kafka.tls
      : {
          caFile: resolve(kafka.tls.caFile),
          certFile: resolve(kafka.tls.certFile),
          keyFile: resolve(kafka.tls.keyFile),
        };
  if (typeof tls === 'object' && tls.keyFile && isInside(tls.keyFile, project.root)) {
    throw new LakescopeError(
      'config',
      `${tls.keyFile} is a private key inside the lake, where it would be shared with the data. Keep it elsewhere.`,
    );
  }
  return { ...kafka, tls, password: secrets.kafkaPassword ?? process.env.LAKESCOPE_KAFKA_PASSWORD };
}
