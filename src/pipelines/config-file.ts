// Reading and editing a YAML file against a schema, with errors that give the line.
import type * as z from 'zod';
import { isMap, isNode, isScalar, LineCounter, parseDocument, type Document } from 'yaml';
import { messageOf } from '../common/errors';
import { formatBytes, MB } from '../common/format';

const MAX_BYTES = MB;

export interface ConfigProblem {
  /** Both from 1. */
  line: number;
  column: number;
  message: string;
}

export type Checked<T> = { config: T; problems?: undefined } | { config?: undefined; problems: ConfigProblem[] };

/** Where the key of `path` stands, or else that of its nearest ancestor. */
function offsetOf(document: Document, path: PropertyKey[]): number {
  if (path.length === 0) return 0;
  const parent = path.length === 1 ? document.contents : document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === String(path.at(-1)))?.key
    : document.getIn(path, true);
  return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(document, path.slice(0, -1));
}

function describe(issue: z.core.$ZodIssue): { path: PropertyKey[]; message: string }[] {
  if (issue.code === 'invalid_union') {
    // The alternative whose fault lies within is the one that was meant.
    const meant = issue.errors.find((own) =>
      own.some(({ path, code }) => path.length > 0 || code === 'unrecognized_keys'),
    );
    if (meant) return meant.flatMap(describe).map(({ path, message }) => ({ path: [...issue.path, ...path], message }));
  }
  if (issue.code !== 'unrecognized_keys')
    return [{ path: issue.path, message: issue.message.replace(/^Invalid (input|option): /, '') }];
  return issue.keys.map((key) => ({
    path: [...issue.path, key],
    message: /password|secret|token/i.test(key)
      ? 'secrets do not belong in this file. Use the environment, or the editor’s secret storage'
      : 'there is no such setting',
  }));
}

/** No message quotes the file, which may hold a secret by mistake. */
export function checkYaml<T>(text: string, schema: z.ZodType<T>): Checked<T> {
  const lineCounter = new LineCounter();
  const problem = (offset: number, message: string): ConfigProblem => {
    const { line, col } = lineCounter.linePos(offset);
    return { line: Math.max(1, line), column: Math.max(1, col), message };
  };
  if (text.length > MAX_BYTES)
    return { problems: [problem(0, `The file is past the limit of ${formatBytes(MAX_BYTES)}.`)] };
  try {
    const document = parseDocument(text, { lineCounter, prettyErrors: false });
    if (document.errors.length > 0)
      return { problems: document.errors.map((error) => problem(error.pos[0], `${error.message}.`)) };
    // `key:` with nothing after it is a setting left at its default.
    const result = schema.safeParse(document.toJS({ reviver: (_, value) => value ?? undefined }) ?? {});
    if (result.success) return { config: result.data };
    return {
      problems: result.error.issues
        .flatMap(describe)
        .map(({ path, message }) => problem(offsetOf(document, path), `${path.join('.') || 'The file'}: ${message}.`)),
    };
  } catch (error) {
    return { problems: [problem(0, `It cannot be read as YAML: ${messageOf(error)}.`)] };
  }
}

/** The line of each key of a section, from 1. */
export function keyLines(text: string, section: string): Map<string, number> {
  const lineCounter = new LineCounter();
  const map = parseDocument(text, { lineCounter }).get(section, true);
  const keys = isMap(map) ? map.items.flatMap(({ key }) => (isScalar(key) ? [key] : [])) : [];
  return new Map(keys.map((key) => [String(key.value), lineCounter.linePos(key.range?.[0] ?? 0).line]));
}

/** Sets values, or removes those that are undefined, keeping the comments and the rest as they are. */
export function editYaml(text: string, changes: [path: string[], value: unknown][]): string {
  const document = parseDocument(text);
  for (const [path, value] of changes) {
    for (let depth = 1; depth < path.length; depth++) {
      if (!isMap(document.getIn(path.slice(0, depth), true)))
        document.setIn(path.slice(0, depth), document.createNode({}));
    }
    if (value === undefined) document.deleteIn(path);
    else document.setIn(path, document.createNode(value));
  }
  return document.toString();
}
