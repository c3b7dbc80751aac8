// Changing the `ARROW:schema` footer value. The fields that stay are not decoded: the old message is carried inside
// the new one, which points into it. So types that the Arrow library here does not know survive too.
import { Date as DateType } from 'apache-arrow/fb/date';
import { DateUnit } from 'apache-arrow/fb/date-unit';
import { Field } from 'apache-arrow/fb/field';
import { Int } from 'apache-arrow/fb/int';
import { KeyValue } from 'apache-arrow/fb/key-value';
import { Message } from 'apache-arrow/fb/message';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { Schema } from 'apache-arrow/fb/schema';
import { TimeUnit } from 'apache-arrow/fb/time-unit';
import { Timestamp } from 'apache-arrow/fb/timestamp';
import { Type } from 'apache-arrow/fb/type';
import { Utf8 } from 'apache-arrow/fb/utf8';
import { Builder, Encoding } from 'flatbuffers';
import { openArrowSchema } from '../describe/arrow-schema';
import { required } from '../thrift';

const NEW_TYPES = {
  string: (builder: Builder) => [Type.Utf8, Utf8.createUtf8(builder)],
  integer: (builder: Builder) => [Type.Int, Int.createInt(builder, 64, true)],
  date: (builder: Builder) => [Type.Date, DateType.createDate(builder, DateUnit.DAY)],
  utcMicros: (builder: Builder) => [
    Type.Timestamp,
    Timestamp.createTimestamp(builder, TimeUnit.MICROSECOND, builder.createString('UTC')),
  ],
} satisfies Record<string, (builder: Builder) => [Type, number]>;

export interface NewArrowField {
  name: string;
  type: keyof typeof NEW_TYPES;
  nullable: boolean;
}

const ALIGNMENT = 8;

function buildField(builder: Builder, { name, type, nullable }: NewArrowField): number {
  const [kind, details] = NEW_TYPES[type](builder);
  const [text, children] = [builder.createString(name), Field.createChildrenVector(builder, [])];
  Field.startField(builder);
  Field.addName(builder, text);
  Field.addNullable(builder, nullable);
  Field.addTypeType(builder, kind);
  Field.addType(builder, details);
  Field.addChildren(builder, children);
  return Field.endField(builder);
}

/** The number of top-level fields, and the schema's own copy of the footer's keys. */
export function outlineArrowSchema(base64: string): { fields: number; keys: Map<string, Uint8Array> } {
  const { schema } = openArrowSchema(base64);
  const pairs = Array.from({ length: schema.customMetadataLength() }, (_, index) => schema.customMetadata(index));
  return {
    fields: schema.fieldsLength(),
    keys: new Map(pairs.map((pair) => [pair?.key() ?? '', Buffer.from(pair?.value(Encoding.UTF8_BYTES) ?? '')])),
  };
}

/** `fields` are old ones by their place, or new ones. */
export function editArrowSchema(
  base64: string,
  fields: (number | NewArrowField)[],
  keys: Map<string, Uint8Array>,
): string {
  const { bytes, message, schema } = openArrowSchema(base64);
  const builder = new Builder(2 * bytes.length);
  // A builder counts offsets from the end, and writes towards the start.
  builder.prep(ALIGNMENT, bytes.length);
  for (let index = bytes.length - 1; index >= 0; index--) builder.writeInt8(bytes[index] ?? 0);
  const oldStart = builder.offset();

  const offsets = fields.map((field) =>
    typeof field === 'number'
      ? oldStart - required(schema.fields(field)?.bb_pos, 'a field')
      : buildField(builder, field),
  );
  const pairs = [...keys].map(([key, value]) =>
    KeyValue.createKeyValue(builder, builder.createString(key), builder.createString(value)),
  );
  const [fieldList, keyList] = [
    Schema.createFieldsVector(builder, offsets),
    Schema.createCustomMetadataVector(builder, pairs),
  ];
  const header = Schema.createSchema(builder, schema.endianness(), fieldList, keyList, 0);
  builder.finish(Message.createMessage(builder, message.version(), MessageHeader.Schema, header, 0n, 0));

  const built = builder.asUint8Array();
  const framed = Buffer.alloc(8 + ALIGNMENT * Math.ceil(built.length / ALIGNMENT));
  framed.writeInt32LE(-1, 0);
  framed.writeInt32LE(framed.length - 8, 4);
  framed.set(built, 8);
  return framed.toString('base64');
}
