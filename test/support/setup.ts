import fc from 'fast-check';
import { afterAll } from 'vitest';
import { removeTempFolders } from './temp';

// Seeded, so a failure repeats. SEED=random explores, and a failure prints the seed that found it.
const seed = process.env.SEED === 'random' ? undefined : Number(process.env.SEED ?? 20_240_229);
fc.configureGlobal({ seed });

afterAll(removeTempFolders);
