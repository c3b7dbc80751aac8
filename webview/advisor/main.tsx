import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Failure, Subject } from '../../src/api/types';
import { toFailure } from '../../src/common/errors';
import { plural } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { useQuery, useRemembered } from '../shared/hooks';
import { onAsked, perform, subject } from '../shared/host';
import { Header, Page } from '../shared/layout';
import { mount } from '../shared/mount';
import { ProblemNotice } from '../shared/problems';
import { Loaded, Notice, shortMessage } from '../shared/states';
import { Tabs } from '../shared/tabs';
import { Costs } from './costs';
import { Findings } from './findings';
import '../shared/workbench.css';
import './advisor.css';

type TabName = 'findings' | 'costs';

const TABS: [TabName, string][] = [
  ['findings', 'Findings'],
  ['costs', 'Costs'],
];
const tabOf = ({ tab }: Subject): TabName => (tab === 'costs' ? tab : 'findings');

function Advisor(): VNode {
  const [tab, setTab] = useRemembered('advisor.tab', tabOf(subject));
  const [failure, setFailure] = useState<Failure>();
  const query = useQuery('advise', {});
  const { data } = query;
  useEffect(() => onAsked((asked) => setTab(tabOf(asked))), [setTab]);
  const afterSaving = (saving: Promise<unknown>): void => {
    setFailure(undefined);
    saving.then(query.retry, (error: unknown) => setFailure(toFailure(error)));
  };
  return (
    <>
      <Header
        icon="lightbulb"
        summary={
          data && [
            plural(data.findings.length, 'finding'),
            plural(data.tables.length, 'table'),
            ...(query.loading ? ['looking again…'] : []),
          ]
        }
      >
        <ToolButton
          icon="gear"
          label="Tune the rules in lakescope.yaml"
          onClick={() => perform({ name: 'lakeCommand', command: 'openSettingsFile' })}
        />
        <ToolButton icon="refresh" label="Look again" disabled={query.loading} onClick={query.retry} />
      </Header>
      <Tabs tabs={TABS} current={tab} onChange={setTab}>
        <Loaded query={query} label="Examining">
          {(advice) => (
            <Page id={tab}>
              {failure && <Notice kind="error">{shortMessage(failure)}</Notice>}
              <ProblemNotice
                problems={advice.problems}
                summary={`${plural(advice.problems.length, 'file or rule', 'files or rules')} could not be checked.`}
              />
              {tab === 'findings' ? (
                <Findings advice={advice} onSaving={afterSaving} />
              ) : (
                <Costs advice={advice} onSaving={afterSaving} />
              )}
            </Page>
          )}
        </Loaded>
      </Tabs>
    </>
  );
}

mount(<Advisor />);
