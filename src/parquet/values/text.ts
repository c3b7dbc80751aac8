import { LakescopeError } from '../../common/errors';
import { formatBytes, MB } from '../../common/format';
import { hexOf, textOrHex, viewOf } from '../../storage/bytes';
import { dateText, timestampText, timeText } from './calendar';
import { floatText } from './floats';
import { FRACTION_DIGITS, type Cell, type ScalarType, type Value } from './scalar';

/** As hex this is 400 MB, close to the longest string JavaScript allows. */
const MAX_VALUE_BYTES = 200 * MB;

export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function bytesText(type: ScalarType, bytes: Uint8Array): string {
  if (bytes.length > MAX_VALUE_BYTES) {
    throw new LakescopeError(
      'limit',
      `A value of ${formatBytes(bytes.length)} is past the limit of ${formatBytes(MAX_VALUE_BYTES)}.`,
    );
  }
  if (type.kind === 'string') return textOrHex(bytes);
  if (type.kind === 'uuid' && bytes.length === 16)
    return hexOf(bytes).replace(/^0x(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  if (type.kind === 'interval' && bytes.length === 12) {
    const view = viewOf(bytes);
    return `P${view.getUint32(0, true)}M${view.getUint32(4, true)}DT${decimalText(BigInt(view.getUint32(8, true)), 3)}S`;
  }
  return hexOf(bytes);
}

export function toCell(type: ScalarType, value: Value): boolean | string {
  if (typeof value === 'object') return bytesText(type, value);
  switch (type.kind) {
    case 'boolean':
      return Boolean(value);
    case 'decimal':
      return decimalText(BigInt(value), type.scale);
    case 'float':
      return floatText(Number(value), type.bits);
    case 'date':
      return dateText(Number(value));
    case 'time':
    case 'timestamp':
      return (
        (type.kind === 'time' ? timeText : timestampText)(BigInt(value), FRACTION_DIGITS[type.unit]) +
        (type.utc ? 'Z' : '')
      );
    default:
      return String(value);
  }
}

/** A cell on one line: text as it is, anything else as JSON. */
export function cellText(cell: Cell): string {
  return typeof cell === 'string' ? cell : JSON.stringify(cell);
}
