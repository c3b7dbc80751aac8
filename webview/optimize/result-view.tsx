import type { VNode } from 'preact';
import type { OptimizeResult } from '../../src/api/types';
import { formatBytes, formatDuration, formatPercent, plural } from '../../src/common/format';
import { BeforeAfter } from '../shared/before-after';
import { Button } from '../shared/controls';
import { Section } from '../shared/layout';
import { Notice } from '../shared/states';
import { LeftAlone, Notes, SchemaChanges } from './remarks';

function change(before: number, after: number, [less, more]: [string, string]): string {
  if (before === after) return 'The same.';
  return after > 2 * before
    ? `${(after / before).toFixed(1)} times as much.`
    : `${formatPercent(Math.abs(after - before), before)} ${after < before ? less : more}.`;
}

function Comparison({
  title,
  hint,
  values,
  text,
}: {
  title: string;
  hint: string;
  values: [number, number];
  text: (value: number) => string;
}): VNode {
  return (
    <Section title={title} hint={hint}>
      <BeforeAfter labels={['Before', 'After']} values={values} text={text} />
    </Section>
  );
}

export function ResultView({
  result,
  onUndo,
  onClose,
}: {
  result: OptimizeResult;
  onUndo: () => void;
  onClose: () => void;
}): VNode {
  const { before, after, retired, written, scanMs } = result;
  return (
    <>
      <Notice kind="pass">
        {result.commit === null
          ? 'There was nothing left to do.'
          : `${plural(written.rows, 'row')} verified and committed. The ${plural(retired.files, 'original')}, ${formatBytes(retired.bytes)}, can be restored until a vacuum frees them.`}
      </Notice>
      <div class="row">
        {result.commit !== null && <Button onClick={onUndo}>Undo</Button>}
        <Button primary onClick={onClose}>
          Done
        </Button>
      </div>
      <Comparison
        title="Files"
        hint={change(before.files, after.files, ['fewer', 'more'])}
        values={[before.files, after.files]}
        text={(files) => plural(files, 'file')}
      />
      <Comparison
        title="Size"
        hint={change(before.bytes, after.bytes, ['smaller', 'larger'])}
        values={[before.bytes, after.bytes]}
        text={formatBytes}
      />
      {scanMs ? (
        <Comparison
          title="One scan"
          hint={`${change(scanMs.before, scanMs.after, ['less time', 'more time'])} Measured once: DuckDB read every value of the rewritten files, from a warm disk cache.`}
          values={[scanMs.before, scanMs.after]}
          text={formatDuration}
        />
      ) : (
        result.commit !== null && (
          <Section title="One scan" hint="Not measured: DuckDB did not read these files.">
            {null}
          </Section>
        )
      )}
      <SchemaChanges plan={result} />
      <Notes notes={result.notes} />
      <LeftAlone problems={result.leftAlone} />
    </>
  );
}
