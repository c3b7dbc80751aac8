// A Delta table as the actions so far leave it.
import { unescapeName } from '../partitions';
import type { Action, Domain, FileAction, Metadata, Protocol, Transaction } from './actions';

/** A file with another deletion vector is another logical file. */
export function keyOf({ path: uri, deletionVector: vector }: FileAction): string {
  const name = unescapeName(uri);
  return vector ? `${name}\0${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}` : name;
}

export class Replay {
  version = -1;
  /** That of the last checkpoint, or -1. */
  checkpointVersion = -1;
  protocol: Protocol | undefined;
  metadata: Metadata | undefined;
  readonly files = new Map<string, FileAction>();
  /** These three are complete only where the log was read whole. */
  readonly tombstones = new Map<string, FileAction>();
  readonly transactions = new Map<string, Transaction>();
  readonly domains = new Map<string, Domain>();

  /** Those of one commit, or of one file of a checkpoint. */
  apply(actions: Action[], isCheckpoint = false): void {
    // They have no order among themselves, so what a commit adds must outlast what it removes.
    for (const { remove } of actions) {
      if (!remove || (isCheckpoint && this.files.has(keyOf(remove)))) continue;
      this.files.delete(keyOf(remove));
      this.tombstones.set(keyOf(remove), remove);
    }
    for (const { add, protocol, metaData, txn, domainMetadata: domain } of actions) {
      if (add) {
        const key = keyOf(add);
        this.tombstones.delete(key);
        this.files.set(key, add);
      }
      if (txn) this.transactions.set(txn.appId, txn);
      if (domain) this.domains.set(domain.domain, domain);
      this.protocol = protocol ?? this.protocol;
      this.metadata = metaData ?? this.metadata;
    }
  }

  isTable(): this is DeltaState {
    return this.protocol !== undefined && this.metadata !== undefined;
  }
}

export type DeltaState = Replay & { protocol: Protocol; metadata: Metadata };
