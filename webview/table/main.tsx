import type { VNode } from 'preact';
import type { Problem } from '../../src/api/types';
import { plural } from '../../src/common/format';
import { TableRows } from '../grid/table-rows';
import { useQuery } from '../shared/hooks';
import { Header } from '../shared/layout';
import { mount } from '../shared/mount';
import { Loaded, Notice, shortMessage } from '../shared/states';
import '../grid/grid.css';
import './table.css';

const MAX_LISTED_PROBLEMS = 20;

function LeftOut({ problems }: { problems: Problem[] }): VNode {
  return (
    <Notice kind="warning">
      <details>
        <summary>{`${plural(problems.length, 'file')} could not be read, so rows may be missing.`}</summary>
        {problems.slice(0, MAX_LISTED_PROBLEMS).map((problem) => (
          <p key={problem.path}>{shortMessage({ ...problem, message: `${problem.path}: ${problem.message}` })}</p>
        ))}
      </details>
    </Notice>
  );
}

function TableView(): VNode {
  const query = useQuery('tableSchema', {});
  const { data } = query;
  return (
    <>
      <Header
        icon="table"
        summary={
          data && [
            plural(data.rows, 'row'),
            plural(data.files, 'file'),
            ...(data.format === 'parquet' ? [] : data.notes),
          ]
        }
      />
      <Loaded query={query} label="Opening">
        {(schema) => (
          <>
            <div class="table-notices">
              {schema.format === 'parquet' && schema.notes.map((note) => <Notice key={note}>{note}</Notice>)}
              {schema.problems.length > 0 && <LeftOut problems={schema.problems} />}
            </div>
            <TableRows schema={schema} reload={query.retry} />
          </>
        )}
      </Loaded>
    </>
  );
}

mount(<TableView />);
