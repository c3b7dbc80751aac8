// Values as the names of folders: which can be, and what readers make of them.
import fs from 'node:fs';
import { at } from '../../common/errors';
import { clip } from '../../common/format';
import type { ScalarType } from '../../parquet/values/scalar';
import path from '../../storage/paths';
import { folderName, inferPartitionType, NULL_VALUE, parseSegment, segmentsOf } from '../../tables/partitions';
import { refused } from '../scope';

const MAX_NAME_BYTES = 255;

function ignoresCase(file: string): boolean {
  const name = path.basename(file);
  const other = name === name.toUpperCase() ? name.toLowerCase() : name.toUpperCase();
  return (
    other !== name &&
    fs.statSync(path.join(path.dirname(file), other), { throwIfNoEntry: false })?.ino === fs.statSync(file).ino
  );
}

export class FolderNamer {
  private readonly spellings = new Map<string, string>();
  /** On a file system that ignores case, the folders by how it compares them. */
  private readonly folded: Map<string, string> | undefined;

  /** A value that has a folder already keeps that spelling. `sample` is any file of the table. */
  constructor(existing: string[], sample: string, isCaseBlind = ignoresCase(sample)) {
    for (const segment of existing.flatMap(segmentsOf))
      this.spellings.set(JSON.stringify(parseSegment(segment)), segment);
    this.folded = isCaseBlind ? new Map() : undefined;
  }

  folderFor(names: string[], values: (string | null)[]): string {
    const segments: string[] = [];
    for (const [index, value] of values.entries()) {
      segments.push(this.segmentFor(at(names, index), value));
      this.requireDistinct(segments.join('/'));
    }
    return segments.join('/');
  }

  private segmentFor(column: string, value: string | null): string {
    const known = this.spellings.get(JSON.stringify([column, value]));
    if (known !== undefined) return known;
    const cannot = (what: string): Error =>
      refused(`Column "${column}" holds ${what}. Partition by another column, or by bucket(${column}, N).`);
    if (value === '' || value === NULL_VALUE)
      throw cannot(`"${value}", which readers take for null in a folder's name`);
    const segment = folderName(column, value);
    if (Buffer.byteLength(segment) > MAX_NAME_BYTES)
      throw cannot(`"${clip(value ?? '', 40)}", which is too long for a folder's name`);
    return segment;
  }

  private requireDistinct(folder: string): void {
    const key = folder.normalize('NFC').toLowerCase();
    const other = this.folded?.get(key) ?? folder;
    if (other !== folder)
      throw refused(
        `This file system takes the folders ${other} and ${folder} for one, so their values would be mixed up.`,
      );
    this.folded?.set(key, folder);
  }
}

/** What readers take the folders' values for, where that is not the type that the column had. */
export function misreadAs(type: ScalarType, values: (string | null)[]): string | undefined {
  const texts = values.filter((value) => value !== null);
  if (texts.length === 0) return undefined;
  if (type.kind === 'integer' || type.kind === 'date')
    return inferPartitionType(texts).kind === type.kind ? undefined : 'text or another number type';
  if (type.kind !== 'string') return 'text, or a type that they guess';
  if (texts.every((text) => /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(text))) return 'numbers';
  return texts.every((text) => /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?$/.test(text)) ? 'dates' : undefined;
}
