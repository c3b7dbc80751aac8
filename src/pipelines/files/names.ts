/** `Transaction ID`, `transactionId` and `transaction_id` are one name. */
export function looseName(name: string): string {
  return (
    name
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, '') || name
  );
}

/** A header's text as a column's name: `Unit Price (€)` is `unit_price`. */
export function plainName(heading: string): string {
  return heading
    .normalize('NFKC')
    .toLowerCase()
    .replaceAll('%', ' percent ')
    .replace(/[^\p{L}\p{M}\p{N}_]+/gu, ' ')
    .trim()
    .replace(/[ _]* [ _]*/g, '_');
}

/** None is empty, and no two differ only in case, which SQL could not tell apart. */
export function uniqueNames(names: string[]): string[] {
  const [taken, given] = [new Set<string>(), new Set(names.map((name) => name.toLowerCase()))];
  return names.map((name, index) => {
    const base = name.replaceAll('\0', '') || `column_${index + 1}`;
    let unique = base;
    for (
      let suffix = 2;
      taken.has(unique.toLowerCase()) || (unique !== name && given.has(unique.toLowerCase()));
      suffix++
    )
      unique = `${base}_${suffix}`;
    taken.add(unique.toLowerCase());
    return unique;
  });
}
