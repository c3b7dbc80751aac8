declare module 'kafkajs/src/network/requestQueue' {
  export default class RequestQueue {
    pending: unknown[];
    scheduleCheckPendingRequests: (this: RequestQueue) => void;
  }
}

declare module 'kafkajs/src/protocol/decoder' {
  export default class Decoder {
    constructor(buffer: Buffer);
    buffer: Buffer;
    offset: number;
    readInt16(): number;
    readInt32(): number;
    readInt64(): { toString(): string };
    readString(): string | null;
    readArray<T>(read: () => T): T[];
    readArrayAsync<T>(read: (decoder: Decoder) => Promise<T>): Promise<T[]>;
  }
}

declare module 'kafkajs/src/protocol/message/compression' {
  export function lookupCodecByAttributes(
    attributes: number,
  ): { decompress: (bytes: Buffer) => Promise<Buffer> } | null;
}

declare module 'kafkajs/src/protocol/requests/fetch/v4/decodeMessages' {
  export default function decodeMessages(decoder: object): Promise<object[]>;
}

declare module 'kafkajs/src/protocol/requests/fetch/v11/response' {
  const response: { decode: (bytes: Buffer) => Promise<object> };
  export default response;
}
