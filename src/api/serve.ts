import { LakescopeError, messageOf, toFailure } from '../common/errors';
import { Task } from '../common/task';
import type { Reply, Request } from './protocol';

type Call = Extract<Request, { type: 'call' }>;

/** Answers the calls that the parent process sends, many at a time, until the parent goes away. */
export function serve(handle: (call: Call, task: Task) => Promise<unknown>, onDisconnect: () => void): void {
  const running = new Map<number, AbortController>();
  const send = (reply: Reply): void => {
    if (process.connected) process.send?.(reply, undefined, undefined, () => undefined);
  };

  async function answer(call: Call): Promise<void> {
    const { id } = call;
    const controller = new AbortController();
    running.set(id, controller);
    try {
      const task = new Task(controller.signal, (progress) => send({ type: 'progress', id, progress }));
      const result = await handle(call, task);
      try {
        send({ type: 'result', id, result });
      } catch (error) {
        throw new LakescopeError(
          'limit',
          `The answer is too large to send (${messageOf(error)}). Ask for less at a time.`,
        );
      }
    } catch (error) {
      if (!(error instanceof LakescopeError)) console.error(error);
      send({ type: 'failure', id, failure: toFailure(error) });
    } finally {
      running.delete(id);
    }
  }

  process.on('message', (request: Request) => {
    if (request.type === 'call') void answer(request);
    else running.get(request.id)?.abort();
  });
  process.on('disconnect', () => {
    for (const controller of running.values()) controller.abort();
    onDisconnect();
  });
}
