// Entry point of the worker process. Its one argument is the cache folder.
import { defaultCacheFolder } from '../storage/cache-folder';
import { growHeapQuickly } from '../storage/heap';
import { callMethod } from './methods';
import { serve } from './serve';
import { Services } from './services';

growHeapQuickly();
const services = new Services(process.argv[2] ?? defaultCacheFolder());

serve(
  ({ method, params, connections = [], spark }, task) => {
    Object.assign(services, { connections, spark });
    return callMethod(method, params, { services, task });
  },
  () => void services.close().finally(() => process.exit()),
);
