// A filter as a tree of tests that partitions, statistics or bloom filters can answer, and of those that none can.
import { at, tolerate } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { partsOf, queryWith, textOf, type Expression } from '../../query/syntax';
import type { Column } from '../../rows/columns';
import { constantFor, type Constant, type Target } from './constants';

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';

export type Test =
  | { kind: 'and' | 'or'; children: Test[] }
  | { kind: 'not'; child: Test }
  /** For each partition, what the condition gives. */
  | { kind: 'partition'; outcomes: Map<string, boolean | null> }
  | { kind: 'compare'; target: Target; operator: Comparison; constant: Constant }
  | { kind: 'prefix'; target: Target; prefix: Uint8Array; isWholePattern: boolean }
  | { kind: 'is-null'; target: Target }
  | { kind: 'opaque' };

export interface PredicateInfo {
  text: string;
  /** What it can skip data by. None if it cannot be pushed down. */
  uses: ('partitions' | 'statistics' | 'bloom filters')[];
  note: string | null;
}

export interface Compiler {
  session: SqlSession;
  /** Undefined for a name that is no column, such as `current_date`. */
  columnOf(names: string[]): Column | undefined;
  /** Throws, with the reason, for a column whose statistics are of no use. */
  targetOf(names: string[]): Promise<Target>;
  /** The partitions, in the order of the table `partitions`, which has their values. */
  partitions: string[];
  isInFolders(column: Column): boolean;
  /** Each condition that is no AND, OR or NOT, with its test. */
  found: { info: PredicateInfo; test: Test }[];
}

const COMPARISONS: Partial<Record<string, Comparison>> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '!=',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
const MIRRORED: Record<Comparison, Comparison> = { '=': '=', '!=': '!=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };
const VOLATILE = /random|uuid|nextval|^error$/i;

/** Says why a condition cannot be pushed down. */
export class Unpushable extends Error {}

const not = (child: Test): Test => ({ kind: 'not', child });

export function columnsIn(node: Expression, compiler: Pick<Compiler, 'columnOf'>): Column[] {
  return partsOf(node).flatMap((part) => (part.column_names && compiler.columnOf(part.column_names)) ?? []);
}

function requireSteady(node: Expression): void {
  if (partsOf(node).some((part) => part.class === 'SUBQUERY'))
    throw new Unpushable('It has a subquery, whose answer is not known before the scan.');
  if (partsOf(node).some((part) => VOLATILE.test(part.function_name ?? '')))
    throw new Unpushable('It gives another answer each time.');
}

function targetOf(node: Expression | undefined, compiler: Compiler): Promise<Target> {
  if (node?.column_names) return compiler.targetOf(node.column_names);
  const what =
    node?.class === 'CAST' ? 'a cast' : node?.class === 'COLLATE' ? 'a collation' : 'a function or a calculation';
  throw new Unpushable(
    `The column is inside ${what}, and statistics describe only the column itself. Move that to the other side.`,
  );
}

async function compare(
  subject: Expression | undefined,
  operator: Comparison,
  other: Expression | undefined,
  compiler: Compiler,
): Promise<Test> {
  if (!subject || !other) throw new Unpushable('It is no comparison.');
  if (columnsIn(other, compiler).length > 0) {
    if (columnsIn(subject, compiler).length > 0)
      throw new Unpushable('It compares columns with each other, and statistics describe one at a time.');
    return compare(other, MIRRORED[operator], subject, compiler);
  }
  const target = await targetOf(subject, compiler);
  return { kind: 'compare', target, operator, constant: await constantFor(compiler.session, other, target) };
}

async function prefixTest([subject, pattern]: Expression[], isLike: boolean, compiler: Compiler): Promise<Test> {
  const target = await targetOf(subject, compiler);
  if (!pattern || columnsIn(pattern, compiler).length > 0 || target.type.kind !== 'string')
    throw new Unpushable('Only text and a fixed pattern give a range to skip by.');
  const text = at(at((await queryWith(compiler.session, 'SELECT CAST(_ AS VARCHAR)', pattern)).rows, 0), 0);
  const [, prefix = '', rest = ''] =
    typeof text === 'string' ? ((isLike ? /^([^%_]*)(.*)$/s : /^(.*)()$/s).exec(text) ?? []) : [];
  if (isLike && rest === '' && typeof text === 'string') return compare(subject, '=', pattern, compiler);
  if (prefix === '') throw new Unpushable('The pattern has no fixed start, so it gives no range to skip by.');
  return { kind: 'prefix', target, prefix: Buffer.from(prefix), isWholePattern: /^%*$/.test(rest) };
}

async function storedTest(node: Expression, compiler: Compiler): Promise<Test> {
  const [first, ...rest] = node.children ?? [];
  const operator = COMPARISONS[node.type];
  if (operator) return compare(node.left, operator, node.right, compiler);
  switch (node.function_name ?? node.type) {
    case 'COMPARE_BETWEEN':
      return {
        kind: 'and',
        children: [
          await compare(node.input, '>=', node.lower, compiler),
          await compare(node.input, '<=', node.upper, compiler),
        ],
      };
    case 'COMPARE_IN':
    case 'COMPARE_NOT_IN': {
      const children: Test[] = [];
      for (const item of rest) children.push(await compare(first, '=', item, compiler));
      return node.type === 'COMPARE_IN' ? { kind: 'or', children } : not({ kind: 'or', children });
    }
    case 'OPERATOR_IS_NULL':
      return { kind: 'is-null', target: await targetOf(first, compiler) };
    case 'OPERATOR_IS_NOT_NULL':
      return not({ kind: 'is-null', target: await targetOf(first, compiler) });
    case '~~':
      return prefixTest(node.children ?? [], true, compiler);
    case '!~~':
      return not(await prefixTest(node.children ?? [], true, compiler));
    case 'starts_with':
    case 'prefix':
    case '^@':
      return prefixTest(node.children ?? [], false, compiler);
    case 'COLUMN_REF': {
      const target = await targetOf(node, compiler);
      if (target.type.kind === 'boolean')
        return { kind: 'compare', target, operator: '=', constant: { value: 1, isExact: true } };
    }
  }
  throw new Unpushable('Statistics answer only comparisons, IN, BETWEEN, IS NULL and LIKE with a fixed start.');
}

/** DuckDB works it out for each partition, so any function of the partition columns will do. */
async function partitionTest(node: Expression, { session, partitions }: Compiler): Promise<Test> {
  const { rows } = await queryWith(session, 'SELECT CAST(_ AS BOOLEAN) FROM partitions AS t ORDER BY t.rowid', node);
  return {
    kind: 'partition',
    outcomes: new Map(partitions.map((partition, index) => [partition, at(at(rows, index), 0) as boolean | null])),
  };
}

export async function compile(node: Expression, compiler: Compiler): Promise<Test> {
  if (node.class === 'CONJUNCTION' || node.type === 'OPERATOR_NOT') {
    const children: Test[] = [];
    for (const child of node.children ?? []) children.push(await compile(child, compiler));
    return node.type === 'OPERATOR_NOT'
      ? not(at(children, 0))
      : { kind: node.type === 'CONJUNCTION_AND' ? 'and' : 'or', children };
  }
  const info: PredicateInfo = { text: await textOf(compiler.session, node), uses: [], note: null };
  let test: Test = { kind: 'opaque' };
  try {
    requireSteady(node);
    const isOfFolders = columnsIn(node, compiler).every((column) => compiler.isInFolders(column));
    test = await (isOfFolders ? partitionTest : storedTest)(node, compiler);
    info.uses.push(isOfFolders ? 'partitions' : 'statistics');
  } catch (error) {
    tolerate(error);
    info.note = error instanceof Unpushable ? error.message : 'Its value cannot be worked out before the scan.';
  }
  compiler.found.push({ info, test });
  return test;
}
