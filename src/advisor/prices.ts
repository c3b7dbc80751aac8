// The `costs` section of lakescope.yaml.
import * as z from 'zod';
import type { Prices } from '../common/costs';

const amount = (fallback: number, meaning: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0).max(1e9).default(fallback).describe(meaning);

export const pricesSchema = z.strictObject({
  storagePerGbMonth: amount(0.023, 'Dollars for a GB a month.'),
  coldStoragePerGbMonth: amount(0.004, 'The same, in the storage class for cold data.'),
  listPer1000: amount(0.005, 'Dollars for 1,000 LIST requests.'),
  getPer1000: amount(0.0004, 'Dollars for 1,000 GET requests.'),
  computePerHour: amount(0.34, 'Dollars for an hour of compute.'),
  readsPerDay: amount(24, 'How often a table is read.'),
  secondsPerFile: amount(0.02, 'Compute time to open one file.'),
  megabytesPerSecond: z.number().positive().max(1e9).default(100).describe('How fast compute scans.'),
} satisfies Record<keyof Prices, z.ZodType>);
