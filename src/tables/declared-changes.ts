// How a table's columns differ between two of its versions, in words.
import { declaredTypeText, type DeclaredField } from './declared-schema';

/** What stays the same when a column is renamed. */
const identityOf = (field: DeclaredField): string => String(field.id ?? field.storedNames[0]);

export function describeSchemaChange(before: DeclaredField[], after: DeclaredField[]): string[] {
  const earlier = new Map(before.map((field) => [identityOf(field), field]));
  const changes = after.flatMap((field) => {
    const [was, type] = [earlier.get(identityOf(field)), declaredTypeText(field.type)];
    earlier.delete(identityOf(field));
    if (!was) return [`Column ${field.name} (${type}) is added`];
    return [
      ...(was.name === field.name ? [] : [`Column ${was.name} is renamed to ${field.name}`]),
      ...(declaredTypeText(was.type) === type
        ? []
        : [`Column ${field.name} changes from ${declaredTypeText(was.type)} to ${type}`]),
    ];
  });
  return [...changes, ...[...earlier.values()].map(({ name }) => `Column ${name} is dropped`)];
}
