// "Reconcile…": two inputs, and which of their columns is which.
import path from 'node:path';
import * as vscode from 'vscode';
import type { MappingProposal, Params } from '../../api/types';
import { cancelled } from '../../common/errors';
import { pickSource } from '../commands/pick';
import type { Jobs } from '../jobs';
import type { WorkspaceLake } from '../lakes';
import { plainLabel } from '../plain-text';
import { saveSettingsFile } from './settings-file';

type Side = Params<'proposeColumns'>['side'];
type Field = MappingProposal['fields'][number];

const NOUNS: Record<Side, string> = { transactions: 'transactions', statements: 'statement lines' };
const titleOf = (step: number, what: string): string => `Reconcile (${step}/4): ${what}`;

function answered<T>(answer: T | undefined): T {
  if (answer === undefined) throw cancelled();
  return answer;
}

function fieldItem(field: Field): vscode.QuickPickItem & { field: Field } {
  const { name, column, required } = field;
  if (column !== undefined) return { field, label: `$(symbol-field) ${name}`, description: `← ${plainLabel(column)}` };
  return required
    ? { field, label: `$(warning) ${name}`, description: 'required: choose its column' }
    : { field, label: `$(dash) ${name}`, description: 'no column (optional)' };
}

async function changeColumn(field: Field, { columns, fields }: MappingProposal, title: string): Promise<void> {
  const items = columns.map((column): vscode.QuickPickItem & { column?: string } => {
    const user = fields.find((other) => other.column === column);
    return { column, label: plainLabel(column), description: user && `now ${user.name}` };
  });
  const picked = await vscode.window.showQuickPick(
    field.required ? items : [...items, { label: '$(dash) No column', column: undefined }],
    { title, placeHolder: `The column that holds ${field.name}`, ignoreFocusOut: true },
  );
  if (picked) field.column = picked.column;
}

async function confirmColumns(proposal: MappingProposal, title: string): Promise<Record<string, string | false>> {
  const { fields } = proposal;
  for (;;) {
    const missing = fields.filter(({ required, column }) => required && column === undefined);
    const accept = [{ label: '$(check) Use These Columns' }, { label: '', kind: vscode.QuickPickItemKind.Separator }];
    const items: (vscode.QuickPickItem & { field?: Field })[] =
      missing.length > 0
        ? [...missing, ...fields.filter((field) => !missing.includes(field))].map(fieldItem)
        : [...accept, ...fields.map(fieldItem)];
    const placeHolder =
      missing.length > 0
        ? `No column was recognised for ${missing.map(({ name }) => name).join(', ')}`
        : 'Accept, or pick a field to change its column';
    const { field } = answered(await vscode.window.showQuickPick(items, { title, placeHolder, ignoreFocusOut: true }));
    if (!field) return Object.fromEntries(fields.map(({ name, column }) => [name, column ?? false]));
    await changeColumn(field, proposal, title);
  }
}

/** Saves nothing until every question is answered. `transactions` is what the command was invoked on. */
export async function chooseInputs(lake: WorkspaceLake, jobs: Jobs, transactions?: string): Promise<void> {
  await saveSettingsFile(lake.path);
  const { payments } = await jobs.run('Reading lakescope.yaml', 'readConfig', { path: lake.path });

  async function choose(side: Side, step: number, given?: string): Promise<Params<'saveSources'>[Side]> {
    const title = titleOf(step, `the ${NOUNS[side]}`);
    const source = given ?? answered(await pickSource(lake, title, payments[side].path)).path;
    const name = path.basename(source);
    const proposal = await jobs.run(`Reading ${name}`, 'proposeColumns', { path: lake.path, side, source });
    return { source, columns: await confirmColumns(proposal, titleOf(step + 1, `columns of the ${NOUNS[side]}`)) };
  }

  const inputs = {
    transactions: await choose('transactions', 1, transactions),
    statements: await choose('statements', 3),
  };
  await jobs.run('Saving lakescope.yaml', 'saveSources', { path: lake.path, ...inputs });
}
