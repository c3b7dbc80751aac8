import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { ImportPreview, ImportResult } from '../../src/api/types';
import { formatBytes, formatCount, plural, showControls } from '../../src/common/format';
import { Button } from '../shared/controls';
import { useQuery, useRemembered } from '../shared/hooks';
import { perform, subject } from '../shared/host';
import { Header, Page, Stats } from '../shared/layout';
import { mount } from '../shared/mount';
import { ErrorState, LoadingState, Notice } from '../shared/states';
import { JobOutcome, JobProgress, useJob } from '../shared/use-job';
import type { Output, Reading } from './form';
import { FirstRows, RejectedRows, Remarks } from './preview';
import { OutputSettings, ReadingSettings } from './settings';
import '../shared/workbench.css';
import './import.css';

const OUTPUT: Output = { destination: subject.destination ?? '', partitionBy: [], codec: 'snappy', ifThere: 'refuse' };

function Imported({ result, onClose }: { result: ImportResult; onClose: () => void }): VNode {
  const { table, rows, rejected, files, bytes, deadLetters } = result;
  const open = (path: string): void => perform({ name: 'openRows', path, title: path.split(/[/\\]/).at(-1) ?? '' });
  return (
    <div class="outcome" role="region" aria-label="Result">
      <Notice kind="pass">{showControls(`${plural(rows, 'row')} committed to ${table}.`)}</Notice>
      <Stats
        items={[
          ['Rows', formatCount(rows)],
          ['Rejected', formatCount(rejected)],
          ['Size', formatBytes(bytes), plural(files, 'file')],
        ]}
      />
      <div class="row">
        <Button primary onClick={() => open(table)}>
          Open the table
        </Button>
        {deadLetters && <Button onClick={() => open(deadLetters)}>Open the dead letters</Button>}
        <Button onClick={onClose}>Back</Button>
      </div>
      <Remarks notes={result.notes} />
      <RejectedRows {...result} />
    </div>
  );
}

function Importer(): VNode {
  const [reading, setReading] = useRemembered<Reading>('import.reading', {});
  const [output, setOutput] = useRemembered('import.output', OUTPUT);
  const [result, setResult] = useState<ImportResult>();
  const job = useJob();
  const query = useQuery('previewImport', reading);
  // The last preview stays while the next is made, so that the field that was changed keeps its place and the focus.
  const last = useRef<ImportPreview>();
  const preview = (last.current = query.data ?? last.current);
  const { types = {} } = reading;
  const [question] = preview?.questions ?? [];
  const start = (): void => {
    const { ifThere, partitionBy, ...rest } = output;
    const params = {
      ...reading,
      ...rest,
      partitionBy: partitionBy.length > 0 ? partitionBy : undefined,
      append: ifThere === 'append',
      overwrite: ifThere === 'overwrite',
    };
    void job.start('Importing', 'importFiles', params).then(setResult);
  };
  const setType = (column: string, type: string | undefined): void =>
    setReading({
      ...reading,
      types: Object.fromEntries([
        ...Object.entries(types).filter(([name]) => name !== column),
        ...(type ? [[column, type] as const] : []),
      ]),
    });
  // Other columns may come of another dialect.
  const change = (changed: Reading): void =>
    setReading({
      ...reading,
      ...(['delimiter', 'headerLine', 'sheet', 'encoding'].some((key) => key in changed) && { types: {} }),
      ...changed,
    });

  const body = result ? (
    <Imported result={result} onClose={() => setResult(undefined)} />
  ) : (
    <div class="workbench">
      <form class="options" aria-label="Settings" onSubmit={(event) => event.preventDefault()}>
        <OutputSettings
          columns={preview?.columns ?? []}
          output={output}
          onChange={(changed) => setOutput({ ...output, ...changed })}
        />
        <ReadingSettings preview={preview} reading={reading} onChange={change} />
      </form>
      <div class="outcome" role="region" aria-label="Preview" aria-busy={query.loading}>
        <JobOutcome job={job} />
        {query.failure && <ErrorState failure={query.failure} retry={query.retry} />}
        {!query.failure && !preview && <LoadingState query={query} label="Looking" />}
        {!query.failure && preview && (
          <>
            <div class="row">
              <Button
                primary
                disabled={query.loading || question !== undefined || output.destination.trim() === ''}
                onClick={start}
              >
                {preview.isWhole ? `Import ${plural(preview.rows, 'row')}` : 'Import'}
              </Button>
              {!preview.isWhole && (
                <span class="muted">{`This is from the first ${formatCount(preview.rows + preview.rejected)} rows. The import goes by all of them, and may widen a type.`}</span>
              )}
            </div>
            {question && <Notice kind="warning">{showControls(question.message.replace(/ Pass .*/, ''))}</Notice>}
            <Remarks notes={preview.notes} />
            <FirstRows preview={preview} types={types} onType={setType} />
            <RejectedRows {...preview} />
          </>
        )}
      </div>
    </div>
  );
  return (
    <>
      <Header
        icon="file-add"
        summary={
          preview && [
            plural(preview.files, 'file'),
            formatBytes(preview.bytes),
            plural(preview.columns.length, 'column'),
          ]
        }
      />
      {job.running ? <JobProgress running={job.running} /> : <Page id={result ? 'result' : 'import'}>{body}</Page>}
    </>
  );
}

mount(<Importer />);
