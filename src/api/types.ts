// Every type of the methods' parameters and results, for callers that import no code.
export type { Advice, Finding } from '../advisor/advise';
export type { Cost, CostLine, Prices } from '../common/costs';
export type { Diff } from '../advisor/diff/diff';
export type { ColumnStatistics, LayoutFacts } from '../advisor/diff/metadata';
export type { ChangedRow, RowDifferences } from '../advisor/diff/rows';
export type { Explanation } from '../advisor/explain/explain';
export type { Stage } from '../advisor/explain/funnel';
export type { PredicateInfo } from '../advisor/explain/predicate';
export type { Layout } from '../advisor/explain/what-if';
export type { LabResult, Measurement } from '../advisor/lab/lab';
export type { Lookup } from '../advisor/lab/lookup';
export type { Severity, Workload } from '../advisor/rule';
export type { SchemaDifference } from '../advisor/schema-changes';
export type { ExportFormat } from '../query/export';
export type { ColumnProfile } from '../rows/profile';
export type { SizeBucket } from '../advisor/distribution';
export type { PartitionReport, SmallFileReport, TableReport, Tally } from '../advisor/small-file-report';
export type { Failure } from '../common/errors';
export type { Progress } from '../common/task';
export type { OptimizeResult } from '../optimize/optimize';
export type { CodecName, OptimizeOptions } from '../optimize/options';
export type { Consent, OptimizePlan, PlannedGroup, SchemaChange } from '../optimize/plan/types';
export type { RetentionResult } from '../optimize/retention';
export type { RewriteInfo } from '../optimize/rewrites';
export type { VacuumResult } from '../optimize/vacuum';
export type { ByteBand, ByteMap, ByteSegment } from '../parquet/describe/byte-map';
export type { ChecksumReport } from '../parquet/describe/checksums';
export type { ChunkInfo, DictionaryUse, StatisticsInfo } from '../parquet/describe/chunk';
export type { FooterKey } from '../parquet/describe/footer-keys';
export type { ColumnInfo, FileOverview, SchemaField } from '../parquet/describe/overview';
export type { ChunkPages, PageInfo } from '../parquet/describe/pages';
export type { ProbeResult, Verdict } from '../parquet/describe/probe';
export type { ColumnRanges, RangeBand } from '../parquet/describe/ranges';
export type { RowGroupInfo, RowGroupSummary } from '../parquet/describe/row-groups';
export type { Cell } from '../parquet/values/scalar';
export type { Filter, FilterOperator } from '../rows/filter';
export type { SortKey } from '../rows/sort';
export type { FileEntry, Listing, PartitionEntry } from '../tables/browse';
export type { Problem, TableFormat, Totals } from '../tables/table';
export type { Target } from '../tables/target';
export type { MethodName, Params, Result } from './methods';
export type { Inspection } from './methods/file';
export type { ScanResult, TableInfo } from './methods/lake';
export type { CellResult, RowColumn, RowsResult, TableSchema } from './methods/rows';
export type {
  FromView,
  LakeCommand,
  OptimizeTabName,
  Reach,
  Reply,
  Request,
  Subject,
  ToView,
  ViewAction,
} from './protocol';
export type { ReconcileResult } from '../payments/batch/reconcile';
export type { RunResult } from '../payments/pipeline';
export type { ResultRows, RowFilter } from '../payments/results/rows';
export type { Story, StoryRecord } from '../payments/results/story';
export type {
  AgeBucket,
  DayFigures,
  MerchantFigures,
  OutcomeFigures,
  ResultsSummary,
} from '../payments/results/summary';
export type { RunRecord, StepRecord } from '../pipelines/history';
export type { MappingProposal } from './methods/pipelines';
export type { PipelineInfo } from './methods/pipelines';
export type { ImportPreview } from './methods/import';
export type { ImportResult } from '../pipelines/import';
export type { Rejected, TypedColumn } from '../pipelines/typing/file-table';
export type { ConvertResult } from '../optimize/delta/convert';
export type { Connection } from '../storage/s3/connection';
export type { Amount, ChangedFile } from '../tables/history';
export type { CacheSettings, CacheStatus } from './methods/cache';
export type { VersionInfo, Versions } from './methods/versions';
