// Gestures on VS Code's own widgets, which close as soon as anything else takes the focus.
// Playwright first focuses or aims, and then sends keys or clicks to whatever is there by then.
// These reach their element in one step, or not at all.
import type { Locator } from 'playwright-core';
import { inject } from 'vitest';

export const SOON = { timeout: 10_000 };
const KEY_CODES = { Enter: 13, Escape: 27 };

type Limit = { timeout?: number };

/** Repeats a gesture that VS Code itself can interrupt. What Lakescope does with it is never repeated. */
export async function untilItWorks(gesture: () => Promise<void>) {
  const deadline = Date.now() + inject('patience');
  for (;;) {
    try {
      return await gesture();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

const shown = (locator: Locator) => locator.filter({ visible: true }).first();

export const clickOn = (target: Locator, limit?: Limit) => shown(target).dispatchEvent('click', {}, limit);

export const pressOn = (target: Locator, key: keyof typeof KEY_CODES, limit?: Limit) =>
  shown(target).dispatchEvent('keydown', { key, code: key, keyCode: KEY_CODES[key] }, limit);

export const typeInto = (box: Locator, text: string, limit?: Limit) =>
  shown(box).evaluate(
    (input: HTMLInputElement, value) => {
      input.value = value;
      input.dispatchEvent(new InputEvent('input', { bubbles: true }));
    },
    text,
    limit,
  );

/** Waits until nothing has been drawn in the element for this long. */
export const untilStill = (target: Locator, milliseconds: number) =>
  target.evaluate(
    (element, wait) =>
      new Promise<void>((resolve) => {
        const done = () => resolve(observer.disconnect());
        let timer = setTimeout(done, wait);
        const observer = new MutationObserver(() => {
          clearTimeout(timer);
          timer = setTimeout(done, wait);
        });
        observer.observe(element, { childList: true, subtree: true });
      }),
    milliseconds,
  );
