// Which engine the editor uses. It is a setting of the machine: a workspace must not choose where queries and the token go.
import * as vscode from 'vscode';
import type { Reach } from '../api/types';
import { LakescopeError, messageOf } from '../common/errors';
import { parseAddress, sparkChoiceOf } from '../engines/spark/address';
import { withoutIcons } from './plain-text';
import { SECTION } from './settings';

const SETTING = 'engine';

export function sparkUrl(): string | undefined {
  const engine = vscode.workspace.getConfiguration(SECTION).get<unknown>(SETTING);
  return sparkChoiceOf(typeof engine === 'string' ? engine : undefined, undefined)?.url;
}

/** A name that is quoted for DuckDB, as the chosen engine quotes it. */
export function inDialect(name: string): string {
  if (sparkUrl() === undefined || !name.startsWith('"')) return name;
  return `\`${name.slice(1, -1).replaceAll('""', '"').replaceAll('`', '``')}\``;
}

function faultOf(text: string): string | undefined {
  try {
    parseAddress({ url: text.trim() });
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

export class EngineChoice implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('lakescope.engine', vscode.StatusBarAlignment.Right);
  private readonly listener = vscode.workspace.onDidChangeConfiguration(() => this.show());

  constructor(private readonly secrets: vscode.SecretStorage) {
    Object.assign(this.item, { name: 'Lakescope Engine', command: 'lakescope.chooseEngine' });
    this.item.tooltip = 'Lakescope runs queries, pipelines and rewrites on Spark. Click to change that.';
    this.show();
  }

  /** A token is kept for its address, so it never goes to another. */
  async spark(): Promise<Reach['spark']> {
    const url = sparkUrl();
    return url === undefined
      ? undefined
      : { url, token: (await this.secrets.get(`spark ${url}`)) ?? process.env.LAKESCOPE_SPARK_TOKEN };
  }

  async choose(): Promise<void> {
    const items = [
      { label: 'DuckDB', detail: 'On this machine. The quickest for what fits on its disk.' },
      { label: 'Spark…', description: sparkUrl(), detail: 'On your cluster, through Spark Connect.', isSpark: true },
    ];
    const picked = await vscode.window.showQuickPick(items, { title: 'Engine' });
    const box = {
      title: 'Spark Connect Address',
      value: sparkUrl(),
      placeHolder: 'sc://host:15002',
      ignoreFocusOut: true,
    };
    const url =
      picked?.isSpark &&
      (await vscode.window.showInputBox({
        ...box,
        prompt: 'For TLS, end it in /;use_ssl=true.',
        validateInput: faultOf,
      }));
    if (!picked || (picked.isSpark && !url)) return;
    await vscode.workspace
      .getConfiguration(SECTION)
      .update(SETTING, url ? url.trim() : undefined, vscode.ConfigurationTarget.Global);
  }

  async askToken(): Promise<void> {
    const url = sparkUrl();
    if (url === undefined) throw new LakescopeError('config', 'Choose Spark first, with "Lakescope: Choose Engine".');
    const token = await vscode.window.showInputBox({
      title: 'Spark Token',
      prompt: `For ${url}. Leave it empty to forget a saved one.`,
      password: true,
      ignoreFocusOut: true,
    });
    if (token) await this.secrets.store(`spark ${url}`, token.trim());
    else if (token === '') await this.secrets.delete(`spark ${url}`);
  }

  dispose(): void {
    vscode.Disposable.from(this.item, this.listener).dispose();
  }

  private show(): void {
    const url = sparkUrl();
    this.item.text = `$(server) Spark: ${withoutIcons(url?.replace(/^sc:\/\/|\/.*/gi, '') ?? '')}`;
    if (url === undefined) this.item.hide();
    else this.item.show();
  }
}
