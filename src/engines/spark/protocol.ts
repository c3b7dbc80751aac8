// The part of Spark Connect's protocol that Lakescope speaks. Only the numbers and types of fields reach the wire.

export const SERVICE = '/spark.connect.SparkConnectService';

export const MESSAGES = `syntax = "proto3";
  message User { string id = 1; }
  message Text { string text = 1; }
  message Expression { Text sql = 4; }
  message Source { string format = 1; string schema = 2; map<string, string> options = 3; repeated string paths = 4; }
  message Read { Source source = 2; }
  message Project { Relation input = 1; repeated Expression columns = 3; }
  message Observe { Relation input = 1; string name = 2; repeated Expression metrics = 3; }
  message Common { int64 planId = 2; }
  message Relation { Common common = 1; Read read = 2; Project project = 3; Text sql = 10; Observe observe = 29; Text kept = 37; }
  message Write {
    Relation input = 1; string format = 2; string path = 3; int32 mode = 5;
    repeated string partitionBy = 7; map<string, string> options = 9;
  }
  message View { Relation input = 1; string name = 2; bool replace = 4; }
  message Checkpoint { Relation input = 1; bool local = 2; bool eager = 3; }
  message Command { Write write = 2; View view = 3; Checkpoint checkpoint = 14; }
  message Plan { Relation root = 1; Command command = 2; }
  message ExecutePlan { string session = 1; User user = 2; Plan plan = 3; string client = 4; string operation = 6; string serverSession = 8; }
  message Batch { bytes data = 2; }
  message Long { int64 value = 7; }
  message Observed { repeated Long values = 2; }
  message Stage { int64 tasks = 2; int64 completed = 3; }
  message Progress { repeated Stage stages = 1; }
  message Checkpointed { Text kept = 1; }
  message Answer { Batch batch = 2; repeated Observed observed = 6; Progress progress = 18; Checkpointed checkpointed = 19; }
  message Pair { string key = 1; string value = 2; }
  message Pairs { repeated Pair pairs = 1; }
  message Change { Pairs set = 1; }
  message Config { string session = 1; User user = 2; Change change = 3; string client = 4; string serverSession = 8; }
  message Interrupt { string session = 1; User user = 2; int32 kind = 4; string operation = 6; }
  message ReleaseSession { string session = 1; User user = 2; }
  message Reply { string serverSession = 4; }`;

export const INTERRUPT_ONE_OPERATION = 3;
export const WRITE_MODES = { append: 1, overwrite: 2, create: 3 };

interface Text {
  text: string;
}

export interface Source {
  format: string;
  schema?: string;
  options?: Record<string, string>;
  paths: string[];
}

export interface Relation {
  common?: { planId: number };
  read?: { source: Source };
  project?: { input: Relation; columns: { sql: Text }[] };
  sql?: Text;
  observe?: { input: Relation; name: string; metrics: { sql: Text }[] };
  kept?: Text;
}

export interface Write {
  input: Relation;
  format: string;
  path: string;
  mode: number;
  partitionBy?: string[];
  options?: Record<string, string>;
}

export interface Plan {
  root?: Relation;
  command?: {
    write?: Write;
    view?: { input: Relation; name: string; replace: boolean };
    checkpoint?: { input: Relation; local: boolean; eager: boolean };
  };
}

export interface Answer {
  batch?: { data: Uint8Array };
  observed?: { values?: { value?: number }[] }[];
  progress?: { stages?: { tasks?: number; completed?: number }[] };
  checkpointed?: { kept: Text };
}

export const sqlRelation = (text: string): Relation => ({ sql: { text } });
export const expressions = (texts: string[]): { sql: Text }[] => texts.map((text) => ({ sql: { text } }));
