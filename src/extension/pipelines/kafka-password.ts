import * as vscode from 'vscode';
import { LakescopeError } from '../../common/errors';
import { showControls } from '../../common/format';
import type { Jobs } from '../jobs';
import { withoutLinks } from '../plain-text';

interface Account {
  brokers: string[];
  username: string;
}

/** The brokers are part of the key, so a lakescope.yaml that names other brokers is never given the password. */
const keyOf = ({ brokers, username }: Account): string => JSON.stringify(['kafka', brokers.toSorted(), username]);

export class KafkaPasswords {
  constructor(
    private readonly secrets: vscode.SecretStorage,
    private readonly jobs: Jobs,
  ) {}

  async get(lake: string): Promise<string | undefined> {
    const account = await this.accountOf(lake);
    return account && this.secrets.get(keyOf(account));
  }

  /** Returns whether a password was saved. */
  async ask(lake: string): Promise<boolean> {
    const account = await this.accountOf(lake);
    if (!account)
      throw new LakescopeError('config', 'Name the Kafka user first: payments.stream.kafka.sasl in lakescope.yaml.');
    const password = await vscode.window.showInputBox({
      title: 'Kafka Password',
      prompt: withoutLinks(
        showControls(`For ${account.username} at ${account.brokers.join(', ')}. Leave it empty to forget a saved one.`),
      ),
      password: true,
      ignoreFocusOut: true,
    });
    if (password) await this.secrets.store(keyOf(account), password);
    else if (password === '') await this.secrets.delete(keyOf(account));
    return Boolean(password);
  }

  private async accountOf(lake: string): Promise<Account | undefined> {
    const { kafka } = (await this.jobs.run('Reading lakescope.yaml', 'readConfig', { path: lake })).payments.stream;
    return kafka?.sasl && { brokers: kafka.brokers, username: kafka.sasl.username };
  }
}
