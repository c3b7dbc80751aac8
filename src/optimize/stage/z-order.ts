// A Z-order over ranks, not values: every column then counts the same, whatever its type, range or skew.
import { at } from '../../common/errors';
import { records, type SqlSession } from '../../engines/engine';
import { literal } from '../../engines/sql';

const RANK_BITS = 8;
const RANKS = 2 ** RANK_BITS;
const SAMPLE_ROWS = 100_000;
/** The boundaries go into SQL, so long values count by their start. */
const MAX_KEY_BYTES = 256;

interface ZKey {
  sql: string;
  isBytes: boolean;
}

/** From this value on, a key has this rank. */
interface Step {
  from: string;
  rank: number;
}

/** A value that fills several tiles gets the rank in their middle, so that a column of few values still uses the high bits. */
async function stepsOf(session: SqlSession, sample: string, key: string): Promise<Step[]> {
  const found = await records<Record<'low' | 'type' | 'share', string>>(
    session,
    `SELECT CAST(lowest AS VARCHAR) AS low, typeof(lowest) AS type, (avg(tile) - 0.5) / max(max(tile)) OVER () AS share
     FROM (SELECT tile, min(${key}) AS lowest FROM (SELECT ${key}, ntile(${RANKS}) OVER (ORDER BY ${key}) AS tile FROM ${sample} WHERE ${key} IS NOT NULL) GROUP BY tile)
     GROUP BY lowest ORDER BY lowest`,
  );
  return found.map(({ low, type, share }) => ({
    from: `CAST(${literal(low)} AS ${type})`,
    rank: Math.floor(Number(share) * RANKS),
  }));
}

/** The rank's bits, each in its place among those of all columns. The first column has the highest. */
function spread(rank: number, column: number, columns: number): bigint {
  let bits = 0n;
  for (let bit = 0; bit < RANK_BITS; bit++)
    bits |= BigInt((rank >> bit) & 1) << BigInt(bit * columns + columns - 1 - column);
  return bits;
}

/** A binary search as nested CASEs. A null fails every test, and so ranks highest. */
function search(key: string, steps: Step[], leaf: (rank: number) => string): string {
  if (steps.length <= 1) return leaf(steps[0]?.rank ?? 0);
  const middle = steps.length >> 1;
  return `CASE WHEN ${key} < ${at(steps, middle).from} THEN ${search(key, steps.slice(0, middle), leaf)} ELSE ${search(key, steps.slice(middle), leaf)} END`;
}

/** The rows of `query`, with the keys as `z0`, `z1`, … and their place on the curve as `z`. */
export async function withZValue(session: SqlSession, query: string, keys: ZKey[]): Promise<string> {
  const columns = keys
    .map(({ sql, isBytes }, index) => `${isBytes ? `array_slice(${sql}, 1, ${MAX_KEY_BYTES})` : sql} AS z${index}`)
    .join(', ');
  await session.defineTable(
    'z_sample',
    `SELECT * FROM (SELECT ${columns} FROM (${query})) USING SAMPLE reservoir(${SAMPLE_ROWS} ROWS) REPEATABLE (1)`,
  );
  const parts: string[] = [];
  for (const index of keys.keys()) {
    const steps = await stepsOf(session, 'z_sample', `z${index}`);
    parts.push(`(${search(`z${index}`, steps, (rank) => `CAST(${spread(rank, index, keys.length)} AS UBIGINT)`)})`);
  }
  return `SELECT *, ${parts.join(' | ')} AS z FROM (SELECT *, ${columns} FROM (${query}))`;
}
