// The real worker loop, with methods that fail in the ways a supervisor must survive.
import { serve } from '../../src/api/serve';

serve(
  async ({ method, params }, task) => {
    if (method === 'crash') process.kill(process.pid, 'SIGKILL');
    if (method === 'throw') throw new TypeError('a bug');
    if (method === 'spin') {
      task.report('started');
      await new Promise((resolve) => setTimeout(resolve, 10));
      for (;;);
    }
    return params;
  },
  () => process.exit(),
);
