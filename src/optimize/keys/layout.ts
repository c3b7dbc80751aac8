// The footer key in which a file remembers what its pages do not show, so that a second run finds nothing to do.
import * as z from 'zod/mini';
import type { Footer } from '../../parquet/footer';
import { asBuffer } from '../../storage/bytes';

export const LAYOUT_KEY = 'lakescope.layout';

const layout = z.object({
  /** The files of one `batch` are in this order together. */
  order: z.optional(z.object({ by: z.string(), batch: z.string() })),
  reencoded: z.optional(z.boolean()),
  level: z.optional(z.number()),
  rowGroups: z.optional(z.string()),
  /** False-positive rates, by the column's path as JSON. */
  bloom: z.optional(z.record(z.string(), z.number().check(z.gt(0), z.lt(1)))),
});
const stored = z.extend(layout, { formatVersion: z.literal(1) });

export type Layout = z.infer<typeof layout>;

/** A key that cannot be understood only costs a rewrite. */
export function readLayout({ keyValues }: Pick<Footer, 'keyValues'>): Layout {
  const value = keyValues.find(({ key }) => key === LAYOUT_KEY)?.value;
  try {
    return value ? stored.parse(JSON.parse(asBuffer(value).toString())) : {};
  } catch {
    return {};
  }
}

/** No key where there is nothing to remember. */
export function layoutKeys(given: Layout): Footer['keyValues'] {
  return JSON.stringify(given) === '{}'
    ? []
    : [{ key: LAYOUT_KEY, value: Buffer.from(JSON.stringify({ formatVersion: 1, ...given })) }];
}
