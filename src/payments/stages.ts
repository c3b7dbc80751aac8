// Apart from the pipelines themselves, so that the editor and the CLI can list them without loading them.

/** Each is a CLI verb, and a pipeline of one step. */
export const STAGES = {
  generate: 'Generate made-up payments',
  stream: 'Stream transactions into the stream index',
  signals: 'Fetch fraud signals',
  reconcile: 'Reconcile transactions with statements',
  'final-index': 'Build the final index',
  enrich: 'Build the enriched index',
  kpis: 'Build the merchant KPIs',
};

export type StageName = keyof typeof STAGES;
export type PipelineName = StageName | 'payments' | 'demo' | 'all';

/** Short names, for the status bar and the run history. */
export const PIPELINE_TITLES: Record<PipelineName, string> = {
  generate: 'Generate payments',
  stream: 'Stream',
  signals: 'Fraud signals',
  reconcile: 'Reconcile',
  'final-index': 'Final index',
  enrich: 'Enriched index',
  kpis: 'Merchant KPIs',
  payments: 'Payments pipeline',
  demo: 'Demo lake',
  all: 'All pipelines',
};

export const isBuiltIn = (name: string): name is PipelineName => Object.hasOwn(PIPELINE_TITLES, name);
export const titleOf = (name: string): string => (isBuiltIn(name) ? PIPELINE_TITLES[name] : name);
