// The XML parts of a workbook, read as they are unpacked.
import { promisify } from 'node:util';
import { SaxesParser } from 'saxes';
import yauzl from 'yauzl';
import { drain } from '../../common/collections';
import { LakescopeError, messageOf } from '../../common/errors';
import type { Task } from '../../common/task';
import { isTooLong, tooLong } from './records';

export interface XmlVisitor {
  open?(name: string, attributes: Partial<Record<string, string>>): void;
  /** With the text since the element before. */
  close?(name: string, text: string): void;
}

const local = (name: string): string => name.slice(name.indexOf(':') + 1);

/** Shows the part to the visitor, and yields after each piece of it. A part that is not there has no pieces. */
export async function* visitPart(file: string, part: string, visitor: XmlVisitor, task: Task): AsyncGenerator<void> {
  let zip: yauzl.ZipFile | undefined;
  try {
    const opened = (zip = await promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open)(file, {
      lazyEntries: true,
      autoClose: false,
    }));
    const entry = await new Promise<yauzl.Entry | undefined>((resolve, reject) => {
      opened.on('entry', (each: yauzl.Entry) =>
        each.fileName.toLowerCase() === part.toLowerCase() ? resolve(each) : opened.readEntry(),
      );
      opened
        .on('end', () => resolve(undefined))
        .on('error', reject)
        .readEntry();
    });
    if (!entry) return;
    const stream = await new Promise<NodeJS.ReadableStream>((resolve, reject) =>
      opened.openReadStream(entry, (error, own) => (error ? reject(error) : resolve(own))),
    );
    const parser = new SaxesParser();
    let [text, sinceElement] = ['', ''];
    parser.on('opentag', ({ name, attributes }) => {
      [text, sinceElement] = ['', ''];
      visitor.open?.(local(name), attributes);
    });
    for (const event of ['text', 'cdata'] as const) parser.on(event, (more) => void (text += more));
    parser.on('closetag', ({ name }) => visitor.close?.(local(name), text));
    const decoder = new TextDecoder('utf-8', { fatal: true });
    for await (const chunk of stream) {
      await task.checkpoint();
      const piece = decoder.decode(chunk as Buffer, { stream: true });
      if (isTooLong((sinceElement += piece))) throw tooLong('A cell');
      parser.write(piece);
      yield;
    }
    parser.close();
    yield;
  } catch (error) {
    throw error instanceof LakescopeError
      ? error
      : new LakescopeError('damaged', `Damaged workbook: ${messageOf(error)}`);
  } finally {
    zip?.close();
  }
}

export async function readPart(file: string, part: string, visitor: XmlVisitor, task: Task): Promise<void> {
  await drain(visitPart(file, part, visitor, task));
}
