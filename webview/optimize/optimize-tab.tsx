import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { OptimizeResult, RowColumn } from '../../src/api/types';
import { useQuery, useSettled } from '../shared/hooks';
import { Page } from '../shared/layout';
import { Loaded } from '../shared/states';
import { optionsOf, type Form } from './form';
import { OptionsForm } from './options-form';
import { PlanView, type Consents } from './plan-view';
import { ResultView } from './result-view';
import { JobOutcome, type Job } from '../shared/use-job';
import { undoCommit } from './undo';

interface Props {
  job: Job;
  columns: RowColumn[];
  isDelta: boolean;
  form: Form;
  onForm: (form: Form) => void;
  onResult: (result: OptimizeResult | undefined) => void;
}

function Planner({ job, columns, isDelta, form, onForm, onResult }: Props): VNode {
  // Given for one plan, and so neither remembered nor carried over to other options.
  const [given, setGiven] = useState<{ form: Form; consents: Consents }>();
  const consents = given?.form === form ? given.consents : {};
  const { options, faults } = optionsOf(form);
  const isValid = Object.keys(faults).length === 0;
  const [settled, isCurrent] = useSettled(isValid ? options : null);
  const params = settled ? { ...settled, ...consents } : undefined;
  const plan = useQuery('planOptimize', params);
  const defaultBytes = useRef<number>();
  if (settled?.targetFileBytes === undefined) defaultBytes.current = plan.data?.targetFileBytes ?? defaultBytes.current;

  const change = (changed: Partial<Form>): void => {
    onForm({ ...form, ...changed });
    job.dismiss();
  };
  const apply = (): void => void job.start('Rewriting', 'optimize', { ...params, measure: true }).then(onResult);
  return (
    <div class="workbench">
      <OptionsForm
        form={form}
        faults={faults}
        columns={columns}
        isDelta={isDelta}
        defaultBytes={defaultBytes.current}
        onChange={change}
      />
      <div class="outcome" aria-label="Plan" role="region">
        <JobOutcome job={job} />
        {params && (
          <Loaded query={plan} label="Planning">
            {(data) => (
              <PlanView
                plan={data}
                consents={consents}
                onConsent={(chosen) => setGiven({ form, consents: chosen })}
                onApply={isCurrent ? apply : undefined}
              />
            )}
          </Loaded>
        )}
      </div>
    </div>
  );
}

export function OptimizeTab({ result, ...props }: Props & { result: OptimizeResult | undefined }): VNode {
  const { job, onResult } = props;
  if (!result)
    return (
      <Page id="plan">
        <Planner {...props} />
      </Page>
    );
  const undo = (): void => void undoCommit(job, result.commit ?? '').then((undone) => undone && onResult(undefined));
  return (
    <Page id="result">
      <div class="outcome narrow">
        <JobOutcome job={job} />
        <ResultView result={result} onUndo={undo} onClose={() => onResult(undefined)} />
      </div>
    </Page>
  );
}
