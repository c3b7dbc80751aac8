// JSON.parse rounds numbers, reorders keys and keeps only the last of two equal ones. This keeps all that the text says.
import { Literal, MAX_NESTING, type Value } from './records';

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN|-?Infinity/y;
const LONE_SURROGATE = /\p{Surrogate}/u;

export const NOT_JSON = 'not JSON';

export class NotJson extends Error {}

/** `NaN` and `Infinity`, which Python writes, are taken as numbers. */
export function parseJsonValue(text: string): Value {
  let at = 0;
  const fail = (cause = NOT_JSON): never => {
    throw new NotJson(cause);
  };
  const peek = (): string | undefined => {
    while (text.charCodeAt(at) <= 32 && ' \t\n\r'.includes(text.charAt(at))) at++;
    return text[at];
  };
  const take = (sign: string): boolean => peek() === sign && ++at > 0;

  function string(): string {
    const start = peek() === '"' ? at++ : fail();
    let isEscaped = false;
    for (let code = text.charCodeAt(at); code !== 34; code = text.charCodeAt(++at)) {
      if (!(code >= 32)) fail();
      if (code === 92) [isEscaped, at] = [true, at + 1];
    }
    if (!isEscaped) return text.slice(start + 1, at++);
    let parsed = '';
    try {
      parsed = JSON.parse(text.slice(start, ++at)) as string;
    } catch {
      fail();
    }
    return LONE_SURROGATE.test(parsed) ? fail('half of a surrogate pair, which is no character') : parsed;
  }

  function members(end: string, member: () => unknown): void {
    if (take(end)) return;
    do member();
    while (take(','));
    if (!take(end)) fail();
  }

  function value(depth: number): Value {
    if (depth > MAX_NESTING) fail(`nested past the limit of ${MAX_NESTING} levels`);
    if (peek() === '"') return string();
    if (take('[')) {
      const items: Value[] = [];
      members(']', () => items.push(value(depth + 1)));
      return items;
    }
    if (take('{')) {
      const fields = new Map<string, Value>();
      members('}', () => {
        const key = string();
        if (fields.has(key)) fail(`the key "${key}" twice`);
        fields.set(key, take(':') ? value(depth + 1) : fail());
      });
      return fields;
    }
    NUMBER.lastIndex = at;
    const word = NUMBER.exec(text)?.[0] ?? fail();
    at += word.length;
    return word === 'null' ? null : new Literal(word);
  }

  const parsed = value(0);
  return peek() === undefined ? parsed : fail();
}
