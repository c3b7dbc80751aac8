import { about, at, LakescopeError } from '../../common/errors';
import { identifier, unionAll } from '../../engines/sql';
import { detectDecimalMark, digitsNeeded, MIN_SCALE, moneySql, type AmountColumn, type MoneyType } from './amounts';
import { findCleanColumns } from './clean-columns';
import type { Dataset, FieldKind, SourceFile, SourcePart, SourceSpec } from './dataset';
import { resolveMapping } from './mapping';
import type { Reader } from '../job';
import { openParts } from './open-parts';
import { detectDateOrder } from './times';
import { READING_FUNCTIONS, textSql, typedQuery, type Reading } from './typed';

/** Planning one query over more than this takes longer than reading them one by one. */
const MAX_TEXT_FILES_A_QUERY = 3;

/** A user's table or files, seen as a dataset. */
export interface Source {
  files: SourceFile[];
  notes: string[];
  /** What its amounts need, as far as that is known before reading them. */
  digits: { whole: number; fraction: number };
  /** Changes when a file, or the way it is read, does. */
  signatureOf(file: SourceFile): string;
  /** As `typedQuery` describes; over all files, or only these. */
  query(money: MoneyType, only?: ReadonlySet<SourceFile>): Promise<string>;
  /** Makes `queryWhere` quick over many text files. */
  prepareSearch(money: MoneyType): Promise<void>;
  /** The rows whose text field passes a condition, which is tested before the other fields are read. */
  queryWhere(money: MoneyType, field: string, condition: (value: string) => string): string;
}

interface ReadPart extends Reading {
  part: SourcePart;
  digits: Source['digits'];
  /** The table that holds a text file's typed rows, once they have been read with this type for money. */
  kept?: { table: string; money: string };
}

async function workOutReading(dataset: Dataset, spec: SourceSpec, part: SourcePart, reader: Reader): Promise<ReadPart> {
  const session = part.isText ? reader.session.local : reader.session;
  const label = at(part.files, 0).path;
  const mapping = resolveMapping(
    dataset,
    spec,
    part.columns.map(({ name }) => name),
    label,
  );
  const columnsOf = (...kinds: FieldKind[]): AmountColumn[] =>
    mapping.flatMap((index, field) =>
      index !== undefined && kinds.includes(at(dataset.fields, field).kind)
        ? [{ ...at(part.columns, index), sql: `c${index}` }]
        : [],
    );
  try {
    const misread = part.columns.find((column, index) => column.misread && mapping.includes(index));
    if (misread)
      throw new LakescopeError('unsupported', `Column "${misread.name}" cannot be used: ${misread.misread ?? ''}.`);
    const query = part.read(part.files);
    const amounts = columnsOf('money');
    const textTimes = columnsOf('instant', 'date').filter(({ type }) => type === 'VARCHAR');
    const decimalMark = await detectDecimalMark(session, query, amounts, part.delimiter, spec.decimalMark);
    const dateOrder = await detectDateOrder(
      session,
      query,
      textTimes.map(({ sql }) => sql),
      spec.dateOrder,
    );
    return {
      part,
      columns: part.columns,
      mapping,
      decimalMark,
      dateOrder,
      digits: await digitsNeeded(session, query, amounts, decimalMark),
    };
  } catch (error) {
    throw about(label, error);
  }
}

export async function openSource(dataset: Dataset, spec: SourceSpec, reader: Reader): Promise<Source> {
  reader.session.activity = `Reading ${dataset.name}`;
  await reader.session.defineFunctions(READING_FUNCTIONS);
  const { parts, notes } = await openParts(dataset, spec, reader);
  const readings: ReadPart[] = [];
  for (const part of parts) readings.push(await workOutReading(dataset, spec, part, reader));
  const readingOf = new Map(readings.flatMap((reading) => reading.part.files.map((file) => [file, reading])));
  const most = (side: keyof Source['digits']): number => Math.max(...readings.map(({ digits }) => digits[side]));
  const absent = dataset.fields.filter(
    ({ name }, index) =>
      spec.columns?.[name] === undefined && readings.every(({ mapping }) => mapping[index] === undefined),
  );
  const hasUnused = readings.some(({ columns, mapping }) => columns.some((_, index) => !mapping.includes(index)));

  /** A stage goes over its input several times, and text is too slow to parse more than once. */
  async function keep(reading: ReadPart, money: MoneyType): Promise<string> {
    const table = `typed_${dataset.name}_${readings.indexOf(reading)}`;
    if (reading.kept?.money === moneySql(money)) return table;
    const typed = typedQuery(dataset, reading.part.read(reading.part.files), reading, money);
    await reader.session.defineTable(table, await reader.session.fromLocal(typed));
    reading.kept = { table, money: moneySql(money) };
    return table;
  }

  return {
    files: [...readingOf.keys()],
    // With columns to spare, an optional field may be there under another name.
    notes:
      absent.length > 0 && hasUnused
        ? [...notes, `No column of ${dataset.name} is mapped to ${absent.map(({ name }) => name).join(', ')}.`]
        : notes,
    digits: { whole: most('whole'), fraction: most('fraction') },
    signatureOf: (file) => {
      const reading = readingOf.get(file);
      return [file.version, reading?.decimalMark, reading?.dateOrder].join(' ');
    },
    prepareSearch: async (money) => {
      const texts = readings.filter(({ part }) => part.isText);
      if (reader.session.cluster ?? texts.length > MAX_TEXT_FILES_A_QUERY)
        for (const reading of texts) await keep(reading, money);
    },
    queryWhere: (money, field, condition) =>
      unionAll(
        readings.map((reading) => {
          if (reading.kept?.money === moneySql(money))
            return `SELECT * FROM ${reading.kept.table} WHERE ${condition(identifier(field))}`;
          const index = dataset.fields.findIndex(({ name }) => name === field);
          const column = reading.mapping[index] ?? -1;
          const value = reading.clean?.[index] ? `c${column}` : textSql(`c${column}`, at(reading.columns, column).type);
          return typedQuery(
            dataset,
            `SELECT * FROM (${reading.part.read(reading.part.files)}) WHERE ${condition(value)}`,
            reading,
            money,
          );
        }),
      ),
    query: async (money, only) => {
      const queries: string[] = [];
      for (const reading of readings) {
        const files = reading.part.files.filter((file) => only?.has(file) ?? true);
        if (files.length === 0) continue;
        const rows = reading.part.read(files);
        if (reading.part.isText) {
          queries.push(`SELECT * FROM ${await keep(reading, money)}`);
          continue;
        }
        const clean = await findCleanColumns(reader.session, dataset, rows, reading);
        if (files.length === reading.part.files.length) reading.clean = clean;
        queries.push(typedQuery(dataset, rows, { ...reading, clean }, money));
      }
      const first = at(readings, 0);
      if (queries.length > 0) return unionAll(queries);
      const none = `${typedQuery(dataset, first.part.read(first.part.files.slice(0, 1)), first, money)} LIMIT 0`;
      return first.part.isText ? reader.session.fromLocal(none) : none;
    },
  };
}

/** 18 digits fit a 64-bit integer, which is several times faster to add up and to write than the wide type. */
export function moneyFor(sources: Source[], wide = false): MoneyType {
  const scale = Math.max(MIN_SCALE, ...sources.map(({ digits }) => digits.fraction));
  const whole = Math.max(10, ...sources.map(({ digits }) => digits.whole));
  return { precision: wide || whole + scale > 17 ? 38 : 18, scale };
}
