// One file, so that one cluster serves all its suites. The last one takes an executor away.
import { describe } from 'vitest';
import { hasSpark, useCluster } from './cluster';
import { failureTests } from './failures';
import { maintenanceTests } from './maintenance';
import { optimizeTests } from './optimize';
import { paymentTests } from './payments';
import { pipelineTests } from './pipelines';
import { readingTests } from './reading';

describe.skipIf(!hasSpark)('on Spark', () => {
  const cluster = useCluster();
  for (const suite of [readingTests, paymentTests, pipelineTests, optimizeTests, maintenanceTests, failureTests])
    suite(cluster);
});
