import type { MethodName } from '../../api/types';

const GRID: Partial<Record<MethodName, string>> = {
  tableSchema: 'Opening',
  rows: 'Reading',
  cell: 'Reading',
  profile: 'Profiling',
};

/** The methods that each webview may call, with the verb that names such a job. */
export const VIEW_METHODS = {
  inspector: {
    ...GRID,
    ...{
      overview: 'Opening',
      rowGroups: 'Reading',
      rowGroup: 'Reading',
      pages: 'Reading',
      byteMap: 'Reading',
      ranges: 'Reading',
    },
    ...{ probe: 'Searching', checksums: 'Checking' },
  },
  table: GRID,
  advisor: { advise: 'Examining', muteRule: 'Saving the settings of', savePrices: 'Saving the settings of' },
  explain: { tableSchema: 'Opening', explain: 'Explaining' },
  lab: { tableSchema: 'Opening', lab: 'Measuring' },
  diff: { diff: 'Comparing' },
  versions: { versions: 'Reading the log of', versionFiles: 'Reading the log of' },
  cache: {
    cacheStatus: 'Reading the',
    configureCache: 'Setting up the',
    clearCache: 'Clearing the',
    unpin: 'Unpinning in the',
  },
  import: { previewImport: 'Looking at', importFiles: 'Importing' },
  report: { smallFiles: 'Measuring' },
  results: { results: 'Adding up', resultRows: 'Reading', story: 'Reading' },
  optimize: {
    ...{ tableSchema: 'Opening', planOptimize: 'Planning', planRetention: 'Planning', planVacuum: 'Reading' },
    ...{ optimize: 'Optimizing', undo: 'Undoing', vacuum: 'Vacuuming', retain: 'Retiring from' },
  },
} satisfies Record<string, Partial<Record<MethodName, string>>>;

export type ViewKind = keyof typeof VIEW_METHODS;
