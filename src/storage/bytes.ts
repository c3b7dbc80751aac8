import { isUtf8 } from 'node:buffer';

const UTF8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** The same memory as a Buffer. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function hexOf(bytes: Uint8Array): string {
  return `0x${asBuffer(bytes).toString('hex')}`;
}

/** The text, or hex where it is not UTF-8: replacement characters would hide what is stored. */
export function textOrHex(bytes: Uint8Array): string {
  const text = UTF8.decode(bytes);
  return text.includes('\ufffd') && !isUtf8(bytes) ? hexOf(bytes) : text;
}

/** Unsigned order. For short values this loop is faster than a call into Buffer.compare. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const difference = (a[i] ?? 0) - (b[i] ?? 0);
    if (difference !== 0) return difference;
  }
  return a.length - b.length;
}
