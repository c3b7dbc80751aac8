declare module 'kafkajs/src/network/requestQueue' {
  export default class RequestQueue {
    pending: unknown[];
    scheduleCheckPendingRequests: (this: RequestQueue) => void;
  }
}

declare module 'kafkajs/src/protocol/requests/fetch/v11/response' {
  export interface FetchedRecord {
    offset: string;
    key: Buffer | null;
    isControlRecord: boolean;
    /** Absent in the message format from before Kafka 0.11. */
    batchContext?: { producerId: string; inTransaction: boolean };
  }

  export interface FetchedPartition {
    abortedTransactions: { producerId: string; firstOffset: string }[];
    messages: FetchedRecord[];
  }

  const response: { decode: (bytes: Buffer) => Promise<{ responses: { partitions: FetchedPartition[] }[] }> };
  export default response;
}
