// Runs inside desktop VS Code's extension host, where the worker is forked from Electron instead of Node.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const vscode = require('vscode');

async function activeTab(matches) {
  for (let attempt = 0; attempt < 100; attempt++) {
    const tab = vscode.window.tabGroups.activeTabGroup.activeTab;
    if (tab && matches(tab)) return;
    await sleep(100);
  }
  assert.fail(`No tab satisfies ${matches}`);
}

exports.run = async () => {
  const lake = vscode.workspace.workspaceFolders[0].uri;
  const file = vscode.Uri.joinPath(lake, 'sensor_readings.parquet');
  const api = await vscode.extensions.getExtension('lakescope.lakescope').activate();

  const { tables } = await api.call('scan', { path: lake.fsPath });
  assert.equal(tables.find((table) => table.path === 'sensor_readings.parquet').rows, 240_000);
  // Sorting loads DuckDB's native library.
  const { rows } = await api.call('rows', {
    path: file.fsPath,
    sort: [{ column: 0, descending: true }],
    columns: [0],
    limit: 1,
  });
  assert.deepEqual(rows, [['2025-03-14T21:19:55.000Z']]);

  await vscode.commands.executeCommand('vscode.open', file);
  await activeTab((tab) => tab.input.viewType === 'lakescope.inspector');
  await vscode.commands.executeCommand('lakescope.smallFileReport', lake);
  await activeTab((tab) => tab.label.startsWith('Small files'));
};
