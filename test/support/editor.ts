// Drives the installed VSIX in real VS Code, as a user would.
import fs from 'node:fs';
import path from 'node:path';
import axe from 'axe-core';
import { chromium, type FrameLocator, type Locator, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, inject } from 'vitest';
import { startCodeServer } from '../../scripts/lib/code-server.mjs';
import { cache } from '../../scripts/lib/project.mjs';
import { clickOn, pressOn, SOON, typeInto, untilItWorks, untilStill } from './gestures';
import { folderWith, tempFolder } from './temp';

const installed = inject('editor');
export const hasEditor = Boolean(installed);

const BROWSER_FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-quic',
  '--disable-gpu',
];
const SETTINGS = {
  'workbench.colorTheme': 'Dark Modern',
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.tips.enabled': false,
  'workbench.editor.enablePreview': false,
  'git.enabled': false,
  'files.autoSave': 'off',
  // Without a GPU, every frame of an animation costs processor time.
  'workbench.reduceMotion': 'on',
  'editor.cursorBlinking': 'solid',
};

const exactly = (text: string) => new RegExp(`^${text.replace(/[^\w ]/g, '\\$&')}$`);

/** Waits until the element's text is, or matches, what is expected. */
export async function expectText(locator: Locator, expected: string | RegExp) {
  const text = expect.poll(async () => (await locator.allInnerTexts()).join('\n'));
  await (typeof expected === 'string' ? text.toContain(expected) : text.toMatch(expected));
}

export class Editor {
  page!: Page;
  server!: Awaited<ReturnType<typeof startCodeServer>>;
  /** Script errors and refusals of the content security policy in our webviews. */
  readonly viewErrors: string[] = [];

  async open(target: string, kind = 'folder') {
    await this.page.goto(this.server.urlFor(target, kind));
    await this.activityIcon.waitFor();
  }

  /** VS Code in a browser now and then opens a workspace file with no folders, even in its own Explorer. */
  async openWorkspace(folders: { name: string; path: string }[]) {
    const file = path.join(folderWith({ 'w.code-workspace': JSON.stringify({ folders }) }), 'w.code-workspace');
    for (let attempt = 1; ; attempt++) {
      await this.open(file, 'workspace');
      await this.showSidebar('Explorer');
      try {
        return await this.item(folders[0].name).waitFor({ timeout: 10_000 });
      } catch (error) {
        if (attempt === 5) throw error;
      }
    }
  }

  get activityIcon() {
    return this.page.locator('.activitybar').getByRole('tab', { name: /^Lakescope/ });
  }

  get sidebar() {
    return this.page.locator('.part.sidebar');
  }

  get notifications() {
    return this.page.locator('.notifications-toasts');
  }

  get inputBox() {
    return this.page.locator('.quick-input-box input');
  }

  get statusItem() {
    return this.page.locator('.statusbar-item[id$="lakescope.jobs"]');
  }

  /** The webview of the active tab. */
  get view(): FrameLocator {
    return this.page.locator('iframe.webview').filter({ visible: true }).contentFrame().frameLocator('#active-frame');
  }

  async showSidebar(name: 'Lakescope' | 'Explorer') {
    const icon = this.page.locator('.activitybar').getByRole('tab', { name: new RegExp(`^${name}`) });
    // A window that is still starting can put its own choice of sidebar over ours.
    await untilItWorks(async () => {
      if ((await icon.getAttribute('aria-selected')) !== 'true') await icon.click(SOON);
      await this.sidebar.locator('.title-label', { hasText: name }).waitFor(SOON);
    });
  }

  /** A row of the sidebar's tree, ours or the Explorer's. */
  item(label: string) {
    return this.sidebar
      .getByRole('treeitem')
      .filter({ has: this.page.locator('.label-name', { hasText: exactly(label) }) })
      .first();
  }

  itemLabels() {
    return this.sidebar.locator('[role=treeitem] .label-name').allInnerTexts();
  }

  async expand(...labels: string[]) {
    for (const label of labels) {
      const item = this.item(label);
      if ((await item.getAttribute('aria-expanded')) === 'false') await clickOn(item.locator('.monaco-tl-twistie'));
    }
  }

  private async withMenu(label: string, use: (menu: Locator) => Promise<void>) {
    const menu = this.page.locator('.monaco-menu .monaco-action-bar').first();
    await this.item(label).waitFor();
    // In the moment of a refresh, VS Code gives a menu's command no argument. The watcher's follows a change within this time.
    await untilStill(this.sidebar, 1000);
    // A change of layout closes the menu, and a tree that refreshes reuses its rows, so a click can land on another.
    await untilItWorks(async () => {
      if (await menu.isVisible()) await pressOn(menu, 'Escape', SOON);
      await this.item(label).click({ button: 'right', position: { x: 70, y: 10 }, ...SOON });
      await menu.waitFor(SOON);
      expect(await this.sidebar.locator('[role=treeitem].focused .label-name').allInnerTexts()).toContain(label);
      await use(menu);
    });
  }

  async contextMenu(label: string, entry: string) {
    const menuItem = this.page.getByRole('menuitem', { name: entry });
    await this.withMenu(label, async () => {
      // A menu ignores clicks for a moment after it opens; the keyboard it takes at once.
      await menuItem.hover(SOON);
      await pressOn(menuItem.and(this.page.locator('.focused > *')), 'Enter', SOON);
    });
    await menuItem.waitFor({ state: 'detached' });
  }

  /** The text of a row's menu. */
  async menuOf(label: string) {
    let text: string;
    await this.withMenu(label, async (menu) => {
      text = await menu.innerText(SOON);
      await this.look('menu');
      await pressOn(menu, 'Escape', SOON);
      await menu.waitFor({ state: 'detached', ...SOON });
    });
    return text;
  }

  pick(text: string, limit?: typeof SOON) {
    return clickOn(this.page.locator('.quick-input-list .monaco-list-row', { hasText: text }), limit);
  }

  /** Narrows the list that has this placeholder. */
  search(placeholder: string | RegExp, text: string) {
    return typeInto(this.page.getByPlaceholder(placeholder), text);
  }

  /** Types into the input box with this title. */
  async answer(title: string, text: string) {
    await expectText(this.page.locator('.quick-input-title'), title);
    await typeInto(this.inputBox, text);
    await pressOn(this.inputBox, 'Enter');
  }

  async widenSidebar(width: number) {
    const box = await this.sidebar.boundingBox();
    await this.page.mouse.move(box.x + box.width, 300);
    await this.page.mouse.down();
    await this.page.mouse.move(box.x + width, 300, { steps: 4 });
    await this.page.mouse.up();
  }

  /** An editor that is still opening takes the focus, which closes the box. A user would open it again. */
  private async quickOpen(typed: string, entry: string) {
    await untilItWorks(async () => {
      if (await this.inputBox.isVisible()) await pressOn(this.inputBox, 'Escape', SOON);
      await this.page.locator('.command-center-center').click(SOON);
      await typeInto(this.inputBox, typed, SOON);
      await this.pick(entry, SOON);
    });
  }

  command(title: string) {
    return this.quickOpen(`>${title}`, title);
  }

  /** Opens a file of the workspace as a double click would: in its default editor. */
  async openText(file: string) {
    await this.closeEditors();
    await this.quickOpen(file, path.basename(file));
  }

  async openFile(file: string) {
    await this.openText(file);
    await expectText(this.view.locator('h1'), path.basename(file));
  }

  async closeEditors() {
    const tabs = this.page.locator('.tabs-container .tab');
    // A job that is just ending may open its view meanwhile.
    await untilItWorks(async () => {
      if ((await tabs.count()) > 0) await this.command('View: Close All Editors');
      await tabs.first().waitFor({ state: 'detached', ...SOON });
    });
  }

  tab(name: string) {
    return this.view.getByRole('tab', { name, exact: true }).click();
  }

  /** The text of the grid's cells in view, row by row. */
  gridRows() {
    return this.view
      .locator('.grid-row')
      .evaluateAll((rows) =>
        rows.map((row) => [...row.querySelectorAll('[role=gridcell]')].map((cell) => cell.textContent)),
      );
  }

  clipboard() {
    return this.page.evaluate('navigator.clipboard.readText()');
  }

  /** What axe finds wrong with the active view, by WCAG 2.1 AA. */
  async accessibilityFaults() {
    const frame = await (await this.view.locator('body').elementHandle()).ownerFrame();
    await frame.evaluate(`${axe.source}; 0`);
    return frame.evaluate<
      string[]
    >(`axe.run(document, { runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'], iframes: false }).then(({ violations }) =>
      violations.map(({ id, nodes: [node] }) => id + ': ' + node.html.slice(0, 160) + ' ' + node.failureSummary.slice(0, 260)))`);
  }

  /** For a person to judge: with LAKESCOPE_LOOKS naming a folder, saves a picture there. */
  async look(name: string) {
    const folder = process.env.LAKESCOPE_LOOKS;
    if (folder) await this.page.screenshot({ path: path.join(folder, `${name}.png`) });
  }

  async useTheme(name: string) {
    await this.command('Preferences: Color Theme');
    await this.search(/Select Color Theme/, name);
    await this.pick(name);
  }
}

/** Starts VS Code for the enclosing suite. A failed test leaves a screenshot in the tool cache. */
export function useEditor(
  options: { workspaceTrust?: boolean; settings?: object; deviceScaleFactor?: number; alsoInstall?: () => string } = {},
) {
  const editor = new Editor();
  let browser;
  beforeAll(async () => {
    const settings = { ...SETTINGS, ...options.settings };
    const profile = tempFolder();
    fs.cpSync(installed.extensions, path.join(profile, 'extensions'), { recursive: true });
    editor.server = await startCodeServer({
      ...options,
      vsix: options.alsoInstall && [installed.vsix, options.alsoInstall()],
      profile,
      settings,
    });
    browser = await chromium.launch({
      executablePath: installed.browser,
      args: BROWSER_FLAGS,
      ignoreDefaultArgs: ['--hide-scrollbars'],
    });
    editor.page = await browser.newPage({
      viewport: { width: 1440, height: 900 },
      deviceScaleFactor: options.deviceScaleFactor,
      permissions: ['clipboard-read', 'clipboard-write'],
      // The server would compress all of VS Code again for each window.
      extraHTTPHeaders: { 'Accept-Encoding': 'identity' },
    });
    editor.page.setDefaultTimeout(inject('patience'));
    editor.page.on('pageerror', (error) => {
      if (error.stack?.includes('/dist/webview/')) editor.viewErrors.push(error.stack);
    });
    editor.page.on('console', (message) => {
      const isOurs =
        message.location().url.includes('/dist/webview/') ||
        /'(style|script|font)-src ('nonce|'self' https:\/\/\*)/.test(message.text());
      if (message.type() === 'error' && isOurs) editor.viewErrors.push(message.text());
    });
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail')
      await editor.page.screenshot({
        path: path.join(cache, 'e2e', `failed-${task.name.replace(/\W+/g, '-').slice(0, 60)}.png`),
      });
    expect(editor.viewErrors.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await browser?.close();
    await editor.server?.stop();
  });
  return editor;
}
