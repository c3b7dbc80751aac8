const HALF_MAX_EXPONENT = 31;

export function halfFromBits(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  const sign = bits & 0x8000 ? -1 : 1;
  if (exponent === HALF_MAX_EXPONENT) return fraction ? NaN : sign * Infinity;
  return exponent === 0 ? sign * fraction * 2 ** -24 : sign * (1024 + fraction) * 2 ** (exponent - 25);
}

/** The nearest half-precision value, ties to even. */
export function halfToBits(value: number): number {
  if (Number.isNaN(value)) return 0x7e00;
  const sign = value < 0 || Object.is(value, -0) ? 0x8000 : 0;
  const magnitude = Math.abs(value);
  if (magnitude >= 65520) return sign | 0x7c00;
  let exponent = -14;
  while (magnitude >= 2 ** (exponent + 1)) exponent++;
  const steps = magnitude / 2 ** (exponent - 10);
  const rounded = steps % 1 === 0.5 ? 2 * Math.round(steps / 2) : Math.round(steps);
  return sign | (((exponent + 14) << 10) + rounded);
}

export function roundToWidth(value: number, bits: 16 | 32 | 64): number {
  return bits === 64 ? value : bits === 32 ? Math.fround(value) : halfFromBits(halfToBits(value));
}

/** The one short decimal that rounds to different floats directly and by way of a double. */
const AMBIGUOUS_FLOAT = 7.038531e-26;

function shortestAtWidth(magnitude: number, bits: 16 | 32): number {
  for (let digits = 1; digits <= 9; digits++) {
    const [mantissa = '', exponent = ''] = magnitude.toExponential(digits - 1).split('e');
    const nearest = Number(mantissa.replace('.', ''));
    const scaled = (significand: number): number => Number(`${significand}e${Number(exponent) - digits + 1}`);
    // Halfway between two candidates, toExponential rounds up; other printers take the even one.
    const isTie = nearest % 2 === 1 && scaled(nearest - 0.5) === magnitude;
    // At a power of two the gap above is twice the gap below, so the farther neighbour may fit where the nearer does not.
    for (const significand of isTie ? [nearest - 1, nearest] : [nearest, nearest + 1]) {
      const candidate = scaled(significand);
      if (candidate !== AMBIGUOUS_FLOAT && roundToWidth(candidate, bits) === magnitude) return candidate;
    }
  }
  return magnitude;
}

/** The shortest text that reads back to the same value at that width. */
export function floatText(value: number, bits: 16 | 32 | 64): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const text = String(bits === 64 ? value : Math.sign(value) * shortestAtWidth(Math.abs(value), bits));
  return /[.e]/.test(text) ? text : `${text}.0`;
}
