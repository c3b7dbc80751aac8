// Rebuilds nested values from their leaves' definition and repetition levels.
import type { Entries } from './pages/chunk-reader';
import type { Leaf } from './schema';
import type { Shape } from './shape';
import { Malformed, required } from './thrift';
import type { Cell } from './values/scalar';
import { toCell } from './values/text';

interface Cursor extends Entries {
  position: number;
}

type Cursors = Map<Leaf, Cursor>;

/** Returns a function that consumes one value of the shape each time it is called. */
function assembler(shape: Shape, cursors: Cursors): () => Cell {
  const own = shape.leaves.map((leaf) => required(cursors.get(leaf), 'a column'));
  const [lead] = own;
  if (!lead) return () => null;
  const definition = (): number => required(lead.definitions[lead.position], 'a value');
  // A null or an empty list takes one entry in every leaf below it.
  const passOver = (cell: Cell): Cell => {
    for (const cursor of own) cursor.position++;
    return cell;
  };

  switch (shape.kind) {
    case 'scalar':
      return () => {
        const stored = required(lead.values[lead.position++], 'a value');
        return stored === null ? null : toCell(shape.type, shape.toValue(stored));
      };
    case 'struct': {
      const fields = shape.stored.map((field) => assembler(field.shape, cursors));
      const hasProto = shape.shown.some(([name]) => name === '__proto__');
      return () => {
        if (definition() < shape.presentAt) return passOver(null);
        const cells = fields.map((next) => next());
        // Unlike assigning, fromEntries keeps a field named __proto__ a field. It is several times slower.
        if (hasProto) return Object.fromEntries(shape.shown.map(([name, index]) => [name, cells[index] ?? null]));
        const struct: Record<string, Cell> = {};
        for (const field of shape.shown) struct[field[0]] = cells[field[1]] ?? null;
        return struct;
      };
    }
    default: {
      const nextElement = assembler(shape.element, cursors);
      return () => {
        if (definition() < shape.filledAt) return passOver(definition() < shape.presentAt ? null : []);
        const elements = [nextElement()];
        while (lead.repetitions[lead.position] === shape.repeatsAt) elements.push(nextElement());
        return elements;
      };
    }
  }
}

export function assemble(shape: Shape, entries: Map<Leaf, Entries>, rows: number): Cell[] {
  const cursors: Cursors = new Map([...entries].map(([leaf, read]) => [leaf, { ...read, position: 0 }]));
  const cells = Array.from({ length: rows }, assembler(shape, cursors));
  for (const [leaf, cursor] of cursors) {
    if (cursor.position !== cursor.values.length)
      throw new Malformed(`the levels of "${leaf.path.join('.')}" disagree with its neighbours'`);
  }
  return cells;
}
