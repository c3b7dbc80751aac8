// Entry point of the worker process. Its one argument is the cache folder.
import { defaultCacheFolder } from '../storage/cache-folder';
import { callMethod, type MethodName, type Params } from './methods';
import { serve } from './serve';
import { Services } from './services';

const services = new Services(process.argv[2] ?? defaultCacheFolder());

serve(
  ({ method, params }, task) => callMethod(method, params as Params<MethodName>, { services, task }),
  () => void services.close().finally(() => process.exit()),
);
