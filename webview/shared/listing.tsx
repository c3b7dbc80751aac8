import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { DataTable, Pager, pageStart, type TableColumn } from './data-table';
import { useRemembered } from './hooks';
import { Section } from './layout';

const PAGE_SIZE = 15;

interface ListingProps<T> {
  title: string;
  hint?: string;
  items: T[];
  columns: TableColumn<T>[];
  onOpen?: (item: T) => void;
}

/** A titled table, a page at a time. */
export function Listing<T>({ title, hint, items, columns, onOpen }: ListingProps<T>): VNode {
  const [wanted, setOffset] = useRemembered(`listing.${title}`, 0);
  const [selected, setSelected] = useState<T>();
  const offset = pageStart(wanted, items.length, PAGE_SIZE);
  const interaction = onOpen && {
    isSelected: (item: T) => item === selected,
    onSelect: (item: T) => setSelected(item),
    onActivate: onOpen,
  };
  return (
    <Section
      title={title}
      hint={hint}
      actions={
        <Pager offset={offset} size={PAGE_SIZE} total={items.length} noun={title.toLowerCase()} onChange={setOffset} />
      }
    >
      <DataTable label={title} items={items.slice(offset, offset + PAGE_SIZE)} columns={columns} {...interaction} />
    </Section>
  );
}
