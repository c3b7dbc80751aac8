import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../common/errors';
import { clip, formatBytes, MB } from '../../common/format';
import { hexOf, textOrHex } from '../../storage/bytes';
import type { Footer } from '../footer';
import { MAX_NESTING } from '../schema';

const MAX_SHOWN_BYTES = MB;

export interface FooterKey {
  key: string;
  bytes: number;
  format: 'text' | 'json' | 'arrow' | 'binary';
  /** Ready to read: JSON indented, an Arrow schema decoded, binary as hex. */
  value: string | null;
  note?: string;
}

/** Indents JSON token by token, as parsing and printing it again would round its numbers. Undefined if it is not JSON. */
export function indentJson(text: string): string | undefined {
  if (!/^\s*[[{]/.test(text)) return undefined;
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  let depth = 0;
  const newLine = (): string => `\n${'  '.repeat(Math.min(depth, MAX_NESTING))}`;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[[{]\s*[\]}]|[[\]{},:]|\s+/g, (token) => {
    if (token.startsWith('"')) return token;
    if (token === ':') return ': ';
    if (token === ',') return `,${newLine()}`;
    if (token === '[' || token === '{') depth++;
    else if (token === ']' || token === '}') depth--;
    else return token.replace(/\s/g, '');
    return token === '[' || token === '{' ? token + newLine() : newLine() + token;
  });
}

async function describeValue(key: string, value: Uint8Array): Promise<Pick<FooterKey, 'format' | 'value' | 'note'>> {
  const format = isUtf8(value) ? 'text' : 'binary';
  if (value.length > MAX_SHOWN_BYTES) {
    const start = value.subarray(0, MAX_SHOWN_BYTES);
    const text = format === 'text' ? new TextDecoder().decode(start) : hexOf(start);
    return {
      format,
      value: clip(text, MAX_SHOWN_BYTES - 4),
      note: `Cut short: the value is larger than ${formatBytes(MAX_SHOWN_BYTES)}.`,
    };
  }
  const text = textOrHex(value);
  if (key === 'ARROW:schema') {
    const { arrowSchemaText } = await import('./arrow-schema');
    try {
      return { format: 'arrow', value: arrowSchemaText(text) };
    } catch (error) {
      return { format, value: text, note: `Shown as stored, because it cannot be decoded: ${messageOf(error)}.` };
    }
  }
  const json = indentJson(text);
  return json === undefined ? { format, value: text } : { format: 'json', value: json };
}

export function describeFooterKeys(footer: Footer): Promise<FooterKey[]> {
  return Promise.all(
    footer.keyValues.map(async ({ key, value }): Promise<FooterKey> => ({
      key,
      bytes: value?.length ?? 0,
      ...(value ? await describeValue(key, value) : { format: 'text', value: null }),
    })),
  );
}
