// What one version changed.
import type { VNode } from 'preact';
import type { ChangedFile, VersionInfo } from '../../src/api/types';
import { formatCount, showControls } from '../../src/common/format';
import { Button } from '../shared/controls';
import { counted, numeric } from '../shared/data-table';
import { useQuery } from '../shared/hooks';
import { perform } from '../shared/host';
import { Badge, Bytes, Section } from '../shared/layout';
import { Listing } from '../shared/listing';
import { Loaded } from '../shared/states';

const MAX_FILES = 5000;

export function VersionDetails({ info: { version, previous, engine, details } }: { info: VersionInfo }): VNode {
  const query = useQuery('versionFiles', { version, limit: MAX_FILES }, false);
  return (
    <>
      <Section title={`Version ${version}`} hint={engine === null ? undefined : `Written by ${showControls(engine)}`}>
        <div class="stack">
          {details.map((line, index) => (
            <p key={index}>{showControls(line)}</p>
          ))}
          <div class="row">
            <Button primary onClick={() => perform({ name: 'openVersion', version })}>
              Open its rows
            </Button>
            {previous !== null && (
              <Button onClick={() => perform({ name: 'openVersion', version, comparedWith: previous })}>
                Compare with the one before
              </Button>
            )}
          </div>
        </div>
      </Section>
      <Loaded query={query} label="Reading the commit">
        {({ files, total }) =>
          total > 0 && (
            <Listing<ChangedFile>
              title="Changed files"
              hint={
                total > files.length ? `The first ${formatCount(files.length)} of ${formatCount(total)}.` : undefined
              }
              items={files}
              columns={[
                {
                  heading: 'Change',
                  cell: ({ change }) => (
                    <Badge kind={change === 'added' || change === 'rows restored' ? 'pass' : 'warning'}>{change}</Badge>
                  ),
                },
                { heading: 'File', wrap: true, cell: ({ path }) => showControls(path) },
                counted('Rows', ({ rows }) => rows),
                numeric('Size', ({ bytes }) => bytes !== null && <Bytes value={bytes} />),
              ]}
            />
          )
        }
      </Loaded>
    </>
  );
}
