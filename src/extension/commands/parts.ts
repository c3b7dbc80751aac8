import type * as vscode from 'vscode';
import type { EngineChoice } from '../engine';
import type { Jobs } from '../jobs';
import type { Lakes } from '../lakes';
import type { KafkaPasswords } from '../pipelines/kafka-password';
import type { PipelineRunner } from '../pipelines/runner';
import type { RunTree } from '../runs/provider';
import type { QueryRunner } from '../sql/runner';
import type { LakeTree } from '../tree/provider';
import type { Panels } from '../views/panels';

/** What commands work with. */
export interface Parts {
  jobs: Jobs;
  engine: EngineChoice;
  lakes: Lakes;
  tree: LakeTree;
  runs: RunTree;
  panels: Panels;
  runner: PipelineRunner;
  passwords: KafkaPasswords;
  queries: QueryRunner;
  log: vscode.LogOutputChannel;
}

/** By their ids, less the `lakescope.` */
export type Commands = Record<string, (argument: unknown, selection?: unknown) => unknown>;
