import { about, hasCode, LakescopeError } from '../common/errors';
import { checkYaml, editYaml } from '../pipelines/config-file';
import { resolvePipelines, type Pipeline } from '../pipelines/declared/order';
import type { SourceSpec } from '../pipelines/sources/dataset';
import { writeAtomically } from '../storage/durable';
import { readWholeFile, statIfExists } from '../storage/files';
import path, { isUrl } from '../storage/paths';
import { configSchema, type Config, type PaymentsConfig } from './config-schema';
import { DATASETS, type DatasetKey } from './datasets';

export const CONFIG_FILE = 'lakescope.yaml';

export const OUTPUT_NAMES = [
  'stream_index',
  'stream_dead_letters',
  'ml_fraud_signals',
  'signal_dead_letters',
  'batch_index',
  'orphan_statements',
  'dead_letters',
  'final_index',
  'enriched_index',
  'merchant_kpis',
] as const;
export type OutputName = (typeof OUTPUT_NAMES)[number];

export const today = (): string => new Date().toISOString().slice(0, 10);

/** A lake with its settings: where each input and output is. */
export class Project {
  constructor(
    readonly root: string,
    readonly config: Config,
    /** What the settings' paths are relative to. */
    private readonly base = root,
  ) {}

  get payments(): PaymentsConfig {
    return this.config.payments;
  }

  get outFolder(): string {
    return this.resolve(this.payments.out);
  }

  pipelines(): Pipeline[] {
    return resolvePipelines(this.base, this.config.pipelines);
  }

  resolve(relative: string): string {
    return path.resolve(this.base, relative);
  }

  output(name: OutputName): { folder: string; content: string } {
    return { folder: path.join(this.outFolder, name), content: name };
  }

  /** Where the generator puts a data set. */
  generated(key: DatasetKey): string {
    return path.join(this.root, 'sources', DATASETS[key].name);
  }

  source(key: DatasetKey): SourceSpec {
    const { path: given, ...options } = this.payments[key];
    const streamed = key === 'transactions' && this.payments.generate.to === 'stream';
    const fallback = streamed
      ? this.output('stream_index').folder
      : key === 'signals'
        ? this.output('ml_fraud_signals').folder
        : this.generated(key);
    return { ...options, path: given === undefined ? fallback : this.resolve(given) };
  }

  /** Undefined for an input that was not configured and is not there. One that was configured must be there. */
  async optionalSource(key: DatasetKey): Promise<SourceSpec | undefined> {
    const spec = this.source(key);
    return this.payments[key].path !== undefined || (!isUrl(spec.path) && (await statIfExists(spec.path)))
      ? spec
      : undefined;
  }
}

export async function readConfigText(file: string): Promise<string | undefined> {
  try {
    const bytes = await readWholeFile(file);
    // Windows PowerShell saves as UTF-16.
    const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
    return new TextDecoder(encoding).decode(bytes);
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined;
    throw about(file, error);
  }
}

/** `overrides` are settings for one run, such as a command's options. */
export function parseConfig(file: string, text: string, overrides: [path: string[], value: unknown][] = []): Config {
  const { config, problems } = checkYaml(text, configSchema);
  if (config && overrides.length === 0) return config;
  if (config) {
    const changed = checkYaml(editYaml(text, overrides), configSchema);
    if (changed.config) return changed.config;
    throw new LakescopeError('invalid-argument', changed.problems.map(({ message }) => message).join(' '));
  }
  throw new LakescopeError(
    'config',
    problems
      .slice(0, 5)
      .map(({ line, message }) => `${file}, line ${line}: ${message}`)
      .join(' '),
  );
}

/** A lake needs no lakescope.yaml: every setting has a default. */
export async function loadProject(root: string): Promise<Project> {
  const file = path.join(root, CONFIG_FILE);
  return new Project(root, parseConfig(file, (await readConfigText(file)) ?? ''));
}

/** Writes the file only if it is valid before and after. */
export async function saveSettings(root: string, changes: [path: string[], value: unknown][]): Promise<void> {
  const file = path.join(root, CONFIG_FILE);
  const before = (await readConfigText(file)) ?? 'version: 1\n';
  parseConfig(file, before);
  const after = editYaml(before, changes);
  parseConfig(file, after);
  await writeAtomically(file, after);
}

export function savePaymentSettings(root: string, changes: [path: string[], value: unknown][]): Promise<void> {
  return saveSettings(
    root,
    changes.map(([keys, value]) => [['payments', ...keys], value]),
  );
}
