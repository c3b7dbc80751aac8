// The demo lake's example of declared pipelines: exports of a shop, with the faults that exports have.
import { createHash } from 'node:crypto';
import { writeAtomically } from '../storage/durable';
import type { Project } from './project';

const DAY_MS = 86_400_000;
const ORDERS_A_DAY = 200;
const PRODUCTS = [
  ['KET-100', 'Kettle', 'Kitchen', '39.90', '0.19'],
  ['PAN-210', 'Frying pan', 'Kitchen', '54.50', '0.19'],
  ['TEA-031', 'Green tea', 'Food', '6.49', '0.07'],
  ['COF-007', 'Coffee beans', 'Food', '12.99', '0.07'],
  ['ATL-450', 'World atlas', 'Books', '28.00', '0.07'],
  ['LAM-320', 'Desk lamp', 'Home', '44.95', '0.19'],
];

export const SALES_PIPELINES = `
pipelines:
  sales_detail:
    description: Checks new orders and adds their tax. Add a file to landing/sales, and run it.
    sources:
      orders: { path: landing/sales, incremental: files }
      products: reference/products.csv
    checks:
      - notNull: [order_id, sold_at]
      - unique: order_id
      - { range: quantity, min: 1, max: 100 }
      - { allowed: channel, values: [web, shop, phone] }
      - { reference: sku, in: products }
      - { sql: unit_price > 0, name: the price is not positive }
    maxRejectShare: 0.05
    sql: |
      SELECT order_id, sold_at, channel, sku, category, quantity, unit_price,
             quantity * unit_price AS net,
             round(net * tax_rate, 2) AS tax,
             year(sold_at) AS year, month(sold_at) AS month, day(sold_at) AS day
      FROM orders JOIN products USING (sku)
      ORDER BY sold_at
    outputs:
      - { path: sales/detail, partitionBy: [year, month, day], codec: zstd }

  sales_daily:
    description: Works out again each month that has new orders, however late they came.
    sources:
      detail: { path: sales/detail, incremental: files }
    mode: overwrite-partitions
    sql: |
      SELECT CAST(sold_at AS DATE) AS date, category, count(*) AS orders, sum(quantity) AS units,
             sum(net) AS net, sum(tax) AS tax, year, month
      FROM detail
      GROUP BY ALL
      ORDER BY date, category
    outputs:
      - { path: sales/daily, partitionBy: [year, month] }
`;

function orderLine(number: number, dayMs: number): string {
  const [product = 0, quantity = 0, channel = 0, hour = 0, minute = 0] = createHash('sha256')
    .update(String(number))
    .digest();
  const [sku, , , price] = PRODUCTS[product % PRODUCTS.length] ?? [];
  const soldAt = new Date(dayMs + ((8 + (hour % 13)) * 60 + (minute % 60)) * 60_000)
    .toISOString()
    .slice(0, 19)
    .replace('T', ' ');
  return [
    `S-${100_000 + number}`,
    soldAt,
    ['web', 'web', 'shop', 'phone'][channel % 4],
    sku,
    1 + (quantity % 4),
    price,
  ].join();
}

/** The first export has a week. The second has three more days, and orders of that week which came late. */
export async function writeSalesExport(project: Project, lastDay: string, part: 1 | 2): Promise<void> {
  const dayOf = (index: number): number => Date.parse(lastDay) - (9 - index) * DAY_MS;
  const lines = (part === 1 ? [0, 1, 2, 3, 4, 5, 6] : [7, 8, 9]).flatMap((day) =>
    Array.from({ length: ORDERS_A_DAY }, (_, index) => orderLine(day * ORDERS_A_DAY + index, dayOf(day))),
  );
  const odd =
    part === 1
      ? [
          orderLine(9001, dayOf(2)).replace(/,\d,[\d.]+$/, ',0,0.00'),
          orderLine(9002, dayOf(3)).replace(/[A-Z]{3}-\d+/, 'MUG-015'),
          orderLine(9003, dayOf(4)).replace(/,\d,[\d.]+$/, ''),
        ]
      : [orderLine(5, dayOf(0)), ...[9004, 9005, 9006].map((number) => orderLine(number, dayOf(5)))];
  const csv = (header: string, rows: string[]): string => `${[header, ...rows].join('\n')}\n`;
  await writeAtomically(
    project.resolve('reference/products.csv'),
    csv(
      'SKU,Name,Category,List Price,Tax Rate',
      PRODUCTS.map((product) => product.join()),
    ),
  );
  await writeAtomically(
    project.resolve(`landing/sales/export-${part}.csv`),
    csv('Order ID,Sold At,Channel,SKU,Quantity,Unit Price', [...lines, ...odd]),
  );
}
