import type { Field } from 'apache-arrow';
import type { Field as EncodedField } from 'apache-arrow/fb/field';
import { Message as EncodedMessage } from 'apache-arrow/fb/message';
import { Schema as EncodedSchema } from 'apache-arrow/fb/schema';
import { Message } from 'apache-arrow/ipc/metadata/message';
import { ByteBuffer } from 'flatbuffers';
import { MAX_NESTING } from '../schema';

/** Arrow's decoder believes every count, so a damaged one would have it loop until the heap is full. */
function checkCounts(bytes: Uint8Array, schema: EncodedSchema): void {
  let budget = bytes.length / 4;
  const spend = (items: number): void => {
    budget -= items;
    if (items < 0 || budget < 0) throw new Error('it lists more fields than it has bytes for');
  };
  const visit = (field: EncodedField | null, depth: number): void => {
    if (depth > MAX_NESTING) throw new Error(`it is nested past ${MAX_NESTING} levels`);
    spend(field?.customMetadataLength() ?? 0);
    spend(field?.childrenLength() ?? 0);
    for (let i = 0; i < (field?.childrenLength() ?? 0); i++) visit(field?.children(i) ?? null, depth + 1);
  };
  spend(schema.customMetadataLength());
  spend(schema.fieldsLength());
  for (let i = 0; i < schema.fieldsLength(); i++) visit(schema.fields(i), 1);
}

function fieldLines(field: Field): string[] {
  const metadata = [...field.metadata].map(([key, value]) => `    ${key} = ${value}`);
  return [`${field.name}: ${String(field.type)}${field.nullable ? '' : ' not null'}`, ...metadata];
}

/** The `ARROW:schema` footer value, as its flat buffer. */
export function openArrowSchema(base64: string): { bytes: Uint8Array; message: EncodedMessage; schema: EncodedSchema } {
  const framed = Buffer.from(base64, 'base64');
  // The message follows its length, and since Arrow 0.15 a marker before that.
  const bytes = new Uint8Array(framed.subarray(framed.readInt32LE(0) === -1 ? 8 : 4));
  const message = EncodedMessage.getRootAsMessage(new ByteBuffer(bytes));
  const schema = message.header(new EncodedSchema()) as EncodedSchema | null;
  if (!schema) throw new Error('it holds no schema');
  checkCounts(bytes, schema);
  return { bytes, message, schema };
}

export function arrowFields(base64: string): Field[] {
  const message = Message.decode(openArrowSchema(base64).bytes);
  if (!message.isSchema()) throw new Error('it holds no schema');
  return message.header().fields;
}

/** One field a line. */
export function arrowSchemaText(base64: string): string {
  return arrowFields(base64).flatMap(fieldLines).join('\n');
}
