import nodePath from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import path from '../../src/storage/paths';

const piece = fc
  .array(fc.constantFrom('/', '/a', '/a', '/b=1', 'a', '.', '..', '\\', '\n', 'é'), { maxLength: 5 })
  .map((parts) => parts.join(''));

test('local paths join and relate exactly as in Node', () => {
  fc.assert(
    fc.property(piece, piece, piece, (first, second, third) => {
      expect(path.join(first)).toBe(nodePath.join(first));
      expect(path.join(first, second)).toBe(nodePath.join(first, second));
      expect(path.join(first, second, third)).toBe(nodePath.join(first, second, third));
      expect(path.relative(first, first + second)).toBe(nodePath.relative(first, first + second));
      expect(path.relative(first, third)).toBe(nodePath.relative(first, third));
    }),
    { numRuns: 5000 },
  );
});
