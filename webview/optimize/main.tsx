import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { OptimizeResult, OptimizeTabName, Subject } from '../../src/api/types';
import { plural } from '../../src/common/format';
import { useQuery, useRemembered } from '../shared/hooks';
import { onAsked, subject } from '../shared/host';
import { Header } from '../shared/layout';
import { mount } from '../shared/mount';
import { Tabs } from '../shared/tabs';
import { formOf } from './form';
import { HistoryTab } from './history-tab';
import { OptimizeTab } from './optimize-tab';
import { RetentionTab } from './retention-tab';
import { JobProgress, useJob } from '../shared/use-job';
import '../shared/workbench.css';

const TABS: [OptimizeTabName, string][] = [
  ['optimize', 'Optimize'],
  ['retention', 'Retention'],
  ['history', 'History'],
];

const tabOf = ({ tab }: Subject): OptimizeTabName => TABS.find(([name]) => name === tab)?.[0] ?? 'optimize';

function Optimizer(): VNode {
  const [tab, setTab] = useRemembered('optimize.tab', tabOf(subject));
  const [form, setForm] = useRemembered('optimize.form', formOf(subject.options ?? {}));
  const [result, setResult] = useState<OptimizeResult>();
  const job = useJob();
  const schema = useQuery('tableSchema', job.running ? undefined : {}).data;
  const columns = schema?.columns ?? [];
  useEffect(
    () =>
      onAsked((asked) => {
        setTab(tabOf(asked));
        if (!asked.options) return;
        setForm(formOf(asked.options));
        setResult(undefined);
      }),
    [setTab, setForm],
  );
  const show = (next: OptimizeTabName): void => {
    if (next !== tab) job.dismiss();
    setTab(next);
  };
  return (
    <>
      <Header icon="wand" summary={schema ? [plural(schema.files, 'file'), plural(schema.rows, 'row')] : []} />
      {job.running ? (
        <JobProgress running={job.running} />
      ) : (
        <Tabs tabs={TABS} current={tab} onChange={show}>
          {tab === 'optimize' && (
            <OptimizeTab
              {...{ job, columns, form, result }}
              isDelta={schema?.format === 'delta'}
              onForm={setForm}
              onResult={setResult}
            />
          )}
          {tab === 'retention' && <RetentionTab job={job} columns={columns} />}
          {tab === 'history' && <HistoryTab job={job} onChanged={() => setResult(undefined)} />}
        </Tabs>
      )}
    </>
  );
}

mount(<Optimizer />);
