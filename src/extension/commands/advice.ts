// The commands that ask something of a table, and change nothing.
import * as vscode from 'vscode';
import type { Subject } from '../../api/types';
import { pickLake, pickTable, subjectFrom } from './pick';
import type { Commands, Parts } from './parts';

/** Two of the same name, as part files often are, go by their paths. */
function told(a: Subject, b: Subject): Subject {
  const titled = (side: Subject): Subject =>
    a.title === b.title && a.path !== b.path ? { ...side, title: vscode.workspace.asRelativePath(side.path) } : side;
  return { ...titled(a), other: titled(b) };
}

export function adviceCommands({ lakes, panels, queries }: Parts): Commands {
  let selected: Subject | undefined;
  const opener =
    (kind: 'advisor' | 'explain' | 'lab', placeHolder: string, tab?: Subject['tab']): Commands[string] =>
    async (argument) => {
      const subject = subjectFrom(argument) ?? (await pickTable(lakes, placeHolder, { orLake: kind === 'advisor' }));
      if (subject) panels.show(kind, { ...subject, tab });
    };
  return {
    advise: opener('advisor', 'Lake or table to advise on', 'findings'),
    costs: opener('advisor', 'Lake or table to price', 'costs'),
    explain: opener('explain', 'Table to explain a scan of'),
    lab: opener('lab', 'Table to measure codecs on'),
    selectForCompare: (argument) => {
      selected = subjectFrom(argument);
      return vscode.commands.executeCommand('setContext', 'lakescope.selectedForCompare', selected !== undefined);
    },
    compareWithSelected: (argument) => {
      const subject = subjectFrom(argument);
      if (selected && subject) panels.show('diff', told(selected, subject));
    },
    compare: async (argument, selection) => {
      const [first, second] = (Array.isArray(selection) ? selection : [argument]).map(subjectFrom);
      const a = first ?? (await pickTable(lakes, 'The first, or older, table', { orFile: true }));
      const b = a && (second ?? (await pickTable(lakes, `Compare ${a.title} with`, { orFile: true })));
      if (a && b) panels.show('diff', told(a, b));
    },
    newQuery: async (argument) => queries.open(await pickLake(lakes, argument, lakes.all), subjectFrom(argument)?.path),
    runQuery: (uri, offset) =>
      queries.run(uri instanceof vscode.Uri ? uri : undefined, typeof offset === 'number' ? offset : undefined),
  };
}
