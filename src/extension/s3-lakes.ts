// The lakes on S3. They are a setting of the machine: a workspace must not choose where credentials are sent.
import * as vscode from 'vscode';
import type { Connection } from '../api/types';
import path, { isRemote } from '../storage/paths';
import { SECTION } from './settings';

export type S3Lake = Connection & { url: string };

const SETTING = 's3.lakes';

function isS3Lake(value: unknown): value is S3Lake {
  const { url } = Object(value) as { url?: unknown };
  return typeof url === 'string' && isRemote(url);
}

export function s3Lakes(): S3Lake[] {
  const listed = vscode.workspace.getConfiguration(SECTION).get<unknown>(SETTING);
  return (Array.isArray(listed) ? listed : [])
    .filter(isS3Lake)
    .map((lake) => ({ ...lake, url: path.resolve(lake.url) }));
}

/** Without `replacement`, the lake is taken off the list. */
export async function saveS3Lake(url: string, replacement?: S3Lake): Promise<void> {
  const lakes = [...s3Lakes().filter((lake) => lake.url !== url), ...(replacement ? [replacement] : [])];
  await vscode.workspace
    .getConfiguration(SECTION)
    .update(SETTING, lakes.length > 0 ? lakes : undefined, vscode.ConfigurationTarget.Global);
}
