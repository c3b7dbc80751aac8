// What a pipeline wants of an input, and how the user says where it is.

/** `code` is text that is compared in upper case, such as a currency. */
export type FieldKind = 'text' | 'code' | 'money' | 'instant' | 'date' | 'score' | 'flag';

export interface FieldSpec {
  name: string;
  kind: FieldKind;
  /** `value`: a row without one is rejected. `column`: the input must have the column. */
  needs?: 'value' | 'column';
  /** Other names for it, likeliest first. They are only ever proposed, never assumed. */
  synonyms?: string[];
  /** Values that stand for another. */
  aliases?: Record<string, string>;
}

export interface Dataset {
  name: string;
  fields: FieldSpec[];
}

export type DecimalMark = '.' | ',';
export type DateOrder = 'day-first' | 'month-first';

export interface SourceSpec {
  /** A Parquet file, any file that can be imported, or a folder of them. */
  path: string;
  /** From our field to the input's column. False: the input has no such column. */
  columns?: Partial<Record<string, string | false>>;
  decimalMark?: DecimalMark;
  dateOrder?: DateOrder;
  encoding?: string;
  delimiter?: string;
  sheet?: string;
}

export interface SourceFile {
  path: string;
  /** Relative to the source. */
  name: string;
  bytes: number;
  /** Changes when the file is written again, but not when the lake is moved. */
  version: string;
}

export interface SourceColumn {
  name: string;
  /** As the engine reads it. */
  type: string;
  /** Set where the engine would misread it. */
  misread?: string;
}

/** Files that have the same columns. */
export interface SourcePart {
  files: SourceFile[];
  columns: SourceColumn[];
  /** One file that is not Parquet. */
  isText?: boolean;
  /** For CSV. */
  delimiter?: string;
  /** Selects the columns as c0, c1, …, then `_name` (the file's), `_raw` (the record as text, where the columns do not say it all) and `_fault` (why it is no record). `numbered` adds `_row` for Parquet, from 0 in each file. */
  read(files: SourceFile[], numbered?: boolean): string;
}
