import { Option, type Command } from 'commander';
import type { CacheSettings, CacheStatus } from '../../api/types';
import { formatBytes, formatCount, formatPercent, plural, showControls } from '../../common/format';
import { hoursArgument, jsonOption, sizeArgument } from '../options';
import type { Session } from '../session';

interface Flags {
  json?: boolean;
  memoryLimit?: number;
  diskLimit?: number;
  eviction?: CacheSettings['eviction'];
  ttl?: number;
  pin?: string;
  unpin?: string;
  clear?: boolean;
}

function statusText(status: CacheStatus): string[] {
  const { settings, hitRate } = status;
  const lines = [
    `On disk:  ${formatBytes(status.bytesOnDisk)} of ${formatBytes(settings.diskBytes)}, in ${status.folder}`,
    `Memory:   up to ${formatBytes(settings.memoryBytes)} a process`,
    `Eviction: ${settings.eviction}${settings.eviction === 'ttl' ? `, after ${plural(settings.ttlHours, 'hour')}` : ''}`,
    `Hit rate: ${hitRate === null ? 'nothing read yet' : `${formatPercent(hitRate, 1)} (blocks: ${formatCount(status.memoryHits)} from memory, ${formatCount(status.diskHits)} from disk, ${formatCount(status.misses)} fetched)`}`,
    `Requests: ${formatCount(status.listRequests)} LIST and ${formatCount(status.getRequests)} GET, with ${plural(status.retries, 'retry', 'retries')}, for ${formatBytes(status.bytesFetched)}`,
    ...status.pins.map(({ url, bytes }) => `Pinned:   ${url}, ${formatBytes(bytes)}`),
  ];
  return [lines.map(showControls).join('\n')];
}

const limitArgument = (text: string): number => (text === '0' ? 0 : sizeArgument(text));

export function addCache(program: Command, session: Session): void {
  program
    .command('cache')
    .description('show or change the cache of what was read from S3')
    .option('--memory-limit <size>', 'of each process (at first: 128MB)', limitArgument)
    .option('--disk-limit <size>', '(at first: 2GB)', limitArgument)
    .addOption(
      new Option(
        '--eviction <rule>',
        'what goes first: the least recently used, the least often used, or the oldest',
      ).choices(['lru', 'lfu', 'ttl']),
    )
    .option('--ttl <time>', 'under ttl, how long anything is kept, such as 12h', hoursArgument)
    .option('--pin <table>', 'fetch a table, and keep it whatever else is read')
    .option('--unpin <table>', 'let it go again')
    .option('--clear', 'empty it but for the pinned tables, and start the counts again')
    .addOption(jsonOption())
    .action(async (flags: Flags) => {
      const settings = {
        memoryBytes: flags.memoryLimit,
        diskBytes: flags.diskLimit,
        eviction: flags.eviction,
        ttlHours: flags.ttl,
      };
      if (Object.values(settings).some((value) => value !== undefined))
        await session.call('configureCache', settings, flags);
      if (flags.unpin !== undefined) await session.call('unpin', { path: flags.unpin }, flags);
      if (flags.clear) await session.call('clearCache', {}, flags);
      if (flags.pin !== undefined) await session.call('pin', { path: flags.pin }, flags);
      const status = await session.call('cacheStatus', {}, flags);
      session.print(flags, status, () => statusText(status));
    });
}
