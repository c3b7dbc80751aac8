// A writer in a process of its own, so that it can really be killed.
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../src/common/errors';
import { commit } from '../../src/tables/commit/commit';
import { replacement, withTables, write, type Content } from './tables';

const roles = {
  /** Dies at the given step of a commit, after naming it. */
  crash({ tables, content, overwrite, step }) {
    const onStep = (name: string) => {
      if (step-- > 0) return;
      fs.writeSync(1, name);
      process.kill(process.pid, 'SIGKILL');
    };
    return write(tables, content, { overwrite, onStep });
  },

  /** Stages a file, and keeps the lock until it is killed. */
  hold: ({ table }) =>
    withTables([table], async ([writer]) => {
      await replacement(writer, { '': [99] });
      console.log('ready');
      await once(process.stdin.resume(), 'end');
    }),

  /** Adds one to the table's only id, `times` over. Two writers at once would lose a count. */
  async count({ table, times }) {
    console.log('ready');
    await once(process.stdin.resume(), 'end');
    while (times > 0) {
      try {
        await withTables([table], async ([writer]) => {
          const [count] = (writer.head?.state as Content)[''];
          await sleep(10);
          await commit([await replacement(writer, { '': [count + 1] })]);
        });
        times--;
      } catch (error) {
        if (!hasCode(error, 'locked')) throw error;
      }
    }
  },
};

void roles[process.argv[2]](JSON.parse(process.argv[3]));
