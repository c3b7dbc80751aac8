import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ChecksumReport } from '../../src/api/types';
import { plural } from '../../src/common/format';
import { Button } from '../shared/controls';
import { counted, DataTable } from '../shared/data-table';
import { useQuery } from '../shared/hooks';
import { onDataChanged } from '../shared/host';
import { Section } from '../shared/layout';
import { Loaded, Notice } from '../shared/states';
import { pathText } from './focus';

function Outcome({ report }: { report: ChecksumReport }): VNode {
  const { matched, mismatched, withoutChecksum, encryptedChunks, unreadableChunks, failures } = report;
  const counts: [number, string][] = [
    [mismatched, `Checksum mismatch: ${plural(mismatched, 'page')}.`],
    [unreadableChunks, `Unreadable: ${plural(unreadableChunks, 'column chunk')}.`],
    [matched, `Intact: ${plural(matched, 'page')}.`],
    [withoutChecksum, `Written without a checksum, so not checked: ${plural(withoutChecksum, 'page')}.`],
    [encryptedChunks, `Encrypted, so not checked: ${plural(encryptedChunks, 'column chunk')}.`],
  ];
  const allChecked = matched > 0 && withoutChecksum + encryptedChunks === 0;
  return (
    <>
      <Notice kind={failures.length > 0 ? 'error' : allChecked ? 'pass' : 'info'}>
        {counts.flatMap(([count, sentence]) => (count > 0 ? [sentence] : [])).join(' ') || 'The file has no pages.'}
      </Notice>
      {failures.length > 0 && (
        <DataTable<ChecksumReport['failures'][number]>
          label="Failed pages"
          items={failures}
          columns={[
            counted('Row group', (failure) => failure.rowGroup),
            { heading: 'Column', cell: pathText },
            { heading: 'Cause', cell: (failure) => failure.message, wrap: true },
          ]}
        />
      )}
    </>
  );
}

export function Checksums(): VNode {
  const [asked, setAsked] = useState(false);
  const query = useQuery('checksums', asked ? {} : undefined, false);
  // The verdict was about the file as it was, and reading all of it again is for the user to ask.
  useEffect(() => onDataChanged(() => setAsked(false)), []);
  const check = (): void => {
    setAsked(true);
    query.retry();
  };
  return (
    <Section title="Page checksums">
      {asked ? (
        <Loaded query={query.loading ? { ...query, data: undefined } : query} label="Checking page checksums">
          {(report) => <Outcome report={report} />}
        </Loaded>
      ) : (
        <div class="row">
          <Button onClick={check}>Check page checksums</Button>
          <span class="muted">Reads every page and compares it with the CRC-32 that the writer stored, if any.</span>
        </div>
      )}
    </Section>
  );
}
