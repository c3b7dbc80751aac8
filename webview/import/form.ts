// What the user has corrected. What is left out is detected.
import type { ViewParams } from '../shared/host';

export type Reading = ViewParams<'previewImport'>;

export interface Output {
  destination: string;
  partitionBy: string[];
  codec: NonNullable<ViewParams<'importFiles'>['codec']>;
  tableFormat?: ViewParams<'importFiles'>['tableFormat'];
  ifThere: 'refuse' | 'append' | 'overwrite';
}

export const TYPES = ['text', 'integer', 'decimal', 'double', 'boolean', 'date', 'timestamp', 'timestamptz'];

const NAMES: Partial<Record<string, string>> = {
  VARCHAR: 'text',
  BIGINT: 'integer',
  'TIMESTAMP WITH TIME ZONE': 'timestamptz',
};
export const typeName = (sql: string): string => NAMES[sql] ?? sql.toLowerCase();
