import type { VNode } from 'preact';
import type { Advice, Finding } from '../../src/api/types';
import { groupBy } from '../../src/common/collections';
import { formatBytes, formatDollars, gainText, plural, showControls } from '../../src/common/format';
import { Button, Icon, ToolButton } from '../shared/controls';
import { Pager, pageStart } from '../shared/data-table';
import { useRemembered } from '../shared/hooks';
import { call, perform } from '../shared/host';
import { Badge, Section, tableName } from '../shared/layout';
import { EmptyState } from '../shared/states';

const TABLES_SHOWN = 20;

export interface AdviceProps {
  advice: Advice;
  /** Given the call that changes lakescope.yaml. */
  onSaving: (saving: Promise<unknown>) => void;
}

function Card({ finding, advice, onSaving }: AdviceProps & { finding: Finding }): VNode {
  const { rule, severity, table, message, evidence, basis, gain, fix } = finding;
  const path = `${advice.root}/${table}`;
  const start = (): void => {
    const target = { name: 'openOptimizer', path, title: tableName(table) } as const;
    if (fix?.kind === 'optimize') perform({ ...target, options: fix.options });
    else if (fix?.kind === 'vacuum') perform({ ...target, tab: 'history' });
    else if (fix?.kind === 'checkpoint') perform({ name: 'writeCheckpoint', path });
    else perform({ name: 'lakeCommand', command: 'recover' });
  };
  return (
    <article class={`notice finding ${severity}`} aria-label={rule}>
      <Icon name={severity} label={severity} />
      <div class="stack">
        <div class="finding-heading">
          <h3 class="grow">{showControls(message)}</h3>
          <span class="row">
            <Badge>{rule}</Badge>
            <ToolButton
              icon="bell-slash"
              label={`Mute ${rule} for this table, in lakescope.yaml`}
              onClick={() => onSaving(call('muteRule', { table: path, rule }))}
            />
          </span>
        </div>
        <ul class="muted">
          {evidence.map((line, index) => (
            <li key={index}>{showControls(line)}</li>
          ))}
          {basis && <li class="basis">{basis}</li>}
        </ul>
        <div class="row">
          <p class="gain">
            <strong title={gain.measured ? 'Files and bytes are from a trial rewrite of a sample.' : undefined}>
              {gainText(gain)}
            </strong>{' '}
            {gain.text}
          </p>
          {fix && (
            <Button primary onClick={start}>
              {showControls(['recover', 'checkpoint'].includes(fix.kind) ? fix.label : `${fix.label}…`)}
            </Button>
          )}
        </div>
      </div>
    </article>
  );
}

export function Findings(props: AdviceProps): VNode {
  const { findings, tables } = props.advice;
  const [wanted, setOffset] = useRemembered('advisor.offset', 0);
  const groups = [...groupBy(findings, (finding) => finding.table)];
  const offset = pageStart(wanted, groups.length, TABLES_SHOWN);
  if (groups.length === 0)
    return tables.length === 0 ? (
      <EmptyState icon="search" heading="There are no tables here" />
    ) : (
      <EmptyState icon="pass" heading="Nothing to fix">
        <p class="muted">
          A table under 10 MB and 20 files is not judged. Say in lakescope.yaml what a table is filtered by, and what
          its workload is, and its order and codec are judged too.
        </p>
      </EmptyState>
    );
  return (
    <div class="findings">
      <Pager offset={offset} size={TABLES_SHOWN} total={groups.length} noun="tables" onChange={setOffset} />
      {groups.slice(offset, offset + TABLES_SHOWN).map(([name, own]) => {
        const table = tables.find((each) => each.table === name);
        const facts = table && [
          ...(table.files > 0 ? [plural(table.files, 'file')] : []),
          formatBytes(table.bytes),
          `${formatDollars(table.cost.dollars)} a month`,
        ];
        return (
          <Section key={name} title={tableName(name)} hint={facts?.join(' · ')}>
            {own.map((finding) => (
              <Card key={finding.rule} finding={finding} {...props} />
            ))}
          </Section>
        );
      })}
      {tables.length > groups.length && (
        <p class="muted">{`The other ${plural(tables.length - groups.length, 'table is', 'tables are')} healthy, or under 10 MB and 20 files.`}</p>
      )}
    </div>
  );
}
