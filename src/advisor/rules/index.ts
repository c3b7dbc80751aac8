import type { Rule } from '../rule';
import codecForWorkload from './codec-for-workload';
import constantColumns from './constant-columns';
import deletionVectors from './deletion-vectors';
import dictionaryOverflow from './dictionary-overflow';
import dominantColumn from './dominant-column';
import duplicateFiles from './duplicate-files';
import hugeFiles from './huge-files';
import hugeRowGroups from './huge-row-groups';
import invalidStatistics from './invalid-statistics';
import leftovers from './leftovers';
import longLog from './long-log';
import missingStatistics from './missing-statistics';
import mixedCodecs from './mixed-codecs';
import mixedFormats from './mixed-formats';
import needlessRewrites from './needless-rewrites';
import noBloomFilter from './no-bloom-filter';
import noDictionary from './no-dictionary';
import orcFiles from './orc-files';
import overPartitioned from './over-partitioned';
import overlappingRanges from './overlapping-ranges';
import pageSize from './page-size';
import retiredFiles from './retired-files';
import schemaDrift from './schema-drift';
import skew from './skew';
import smallFiles from './small-files';
import staleData from './stale-data';
import textFiles from './text-files';
import tinyRowGroups from './tiny-row-groups';
import tooManyFiles from './too-many-files';
import typedStrings from './typed-strings';
import uncompressed from './uncompressed';
import unpartitioned from './unpartitioned';
import unreferencedFiles from './unreferenced-files';

export const RULES: Rule[] = [
  smallFiles,
  tooManyFiles,
  hugeFiles,
  tinyRowGroups,
  hugeRowGroups,
  pageSize,
  unpartitioned,
  overPartitioned,
  skew,
  uncompressed,
  codecForWorkload,
  mixedCodecs,
  noDictionary,
  dictionaryOverflow,
  missingStatistics,
  invalidStatistics,
  overlappingRanges,
  noBloomFilter,
  dominantColumn,
  constantColumns,
  typedStrings,
  schemaDrift,
  orcFiles,
  textFiles,
  mixedFormats,
  staleData,
  duplicateFiles,
  leftovers,
  retiredFiles,
  needlessRewrites,
  unreferencedFiles,
  longLog,
  deletionVectors,
];
