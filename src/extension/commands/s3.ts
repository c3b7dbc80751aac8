// Adding lakes on S3, and their cache.
import * as vscode from 'vscode';
import { cancelled, LakescopeError } from '../../common/errors';
import path, { isRemote, splitUrl } from '../../storage/paths';
import { plainLabel } from '../plain-text';
import { s3Lakes, saveS3Lake, type S3Lake } from '../s3-lakes';
import type { Commands, Parts } from './parts';
import { pickTable, subjectFrom } from './pick';

const TITLE = 'Add S3 Lake';

async function ask(step: string, options: vscode.InputBoxOptions): Promise<string> {
  const answer = await vscode.window.showInputBox({ title: `${TITLE}: ${step}`, ignoreFocusOut: true, ...options });
  if (answer === undefined) throw cancelled();
  return answer.trim();
}

async function askLake(): Promise<S3Lake> {
  const url = await ask('Location', {
    prompt: 'The bucket, and the prefix below which the tables lie. Lakescope only reads it.',
    placeHolder: 's3://bucket/prefix',
    validateInput: (text) =>
      isRemote(text.trim()) && splitUrl(text.trim()).bucket !== ''
        ? undefined
        : 'Give a URL such as s3://bucket/prefix.',
  });
  const endpoint = await ask('Endpoint', {
    prompt: 'For MinIO, R2 and other compatible stores. Leave it empty for AWS.',
    placeHolder: 'https://host:port',
    validateInput: (text) => (/^(https?:\/\/\S+)?$/i.test(text.trim()) ? undefined : 'Give an http or https URL.'),
  });
  const choices = [
    {
      label: 'The usual credentials',
      detail: 'As the AWS CLI finds them: variables, the default profile, SSO or a role.',
    },
    { label: 'A named profile…', detail: 'One of your AWS config files.', isNamed: true },
    { label: 'None', detail: 'For a public bucket.', anonymous: true },
  ];
  const choice = await vscode.window.showQuickPick(choices, { title: `${TITLE}: Credentials`, ignoreFocusOut: true });
  if (!choice) throw cancelled();
  const profile = choice.isNamed ? await ask('Profile', { prompt: "The profile's name." }) : '';
  return {
    url: path.resolve(url),
    ...(endpoint && { endpoint }),
    ...(profile && { profile }),
    anonymous: choice.anonymous,
  };
}

async function pickS3Lake(): Promise<string | undefined> {
  const items = s3Lakes().map(({ url }) => ({ label: plainLabel(url), url }));
  if (items.length === 0) throw new LakescopeError('not-found', 'No S3 lake has been added.');
  return (await vscode.window.showQuickPick(items, { placeHolder: 'Lake to take off the list' }))?.url;
}

export function s3Commands({ jobs, lakes, panels }: Parts): Commands {
  const showCache = (): void => panels.show('cache', { path: '', title: 'S3 cache' });
  return {
    addS3Lake: async () => {
      const lake = await askLake();
      await saveS3Lake(lake.url, lake);
      await vscode.commands.executeCommand('lakescope.tables.focus');
    },
    removeS3Lake: async (argument) => {
      const url = subjectFrom(argument)?.path ?? (await pickS3Lake());
      if (url !== undefined) await saveS3Lake(url);
    },
    showCache,
    pinTable: async (argument) => {
      const subject =
        subjectFrom(argument) ??
        (await pickTable(lakes, 'Table to keep in the cache', { only: (_, lake) => lake.isRemote }));
      if (!subject) return;
      await jobs.runApart(`Pinning ${subject.title}`, 'pin', { path: subject.path, tableOnly: subject.tableOnly });
      showCache();
    },
  };
}
