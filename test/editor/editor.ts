// Drives a VS Code window with the mouse and the keyboard.
import assert from 'node:assert/strict';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Locator, Page } from 'playwright-core';

const PATIENCE_MS = 120_000;
const SCREENSHOTS = process.env.CANDOR_SCREENSHOTS;

/** The editor draws spaces as U+00A0. */
const tidy = (text: string) => text.replace(/[\s\u200b]+/g, ' ').trim();

/** Repeats `attempt` until it does not throw, since the window catches up with the debugger in its own time. */
export async function eventually<T>(attempt: () => Promise<T>): Promise<T> {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(100)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export class Editor {
  page!: Page;
  folder: string | undefined;

  async open(page: Page, url: string, folder: string | undefined): Promise<void> {
    this.page = page;
    this.folder = folder;
    page.setDefaultTimeout(PATIENCE_MS);
    await page.goto(`${url}?${folder ? `folder=${encodeURIComponent(folder)}` : 'ew=true'}`);
    await page
      .locator(folder ? '.explorer-folders-view .monaco-list-row' : '.editor-group-watermark')
      .first()
      .waitFor();
  }

  async close(): Promise<void> {
    if (await this.page.locator('.debug-toolbar').isVisible()) await this.stopDebugging();
    await this.page.close();
  }

  /** The text of each element that matches, on one line. */
  async texts(selector: string | Locator): Promise<string[]> {
    return (await (typeof selector === 'string' ? this.page.locator(selector) : selector).allInnerTexts()).map(tidy);
  }

  /** Waits until one of the elements has text that matches. */
  async expectText(selector: string | Locator, pattern: RegExp): Promise<void> {
    await eventually(async () => {
      const texts = await this.texts(selector);
      assert.ok(
        texts.some((text) => pattern.test(text)),
        `${pattern} is not in ${JSON.stringify(texts)}`,
      );
    });
  }

  /** Types in the open quick pick, and clicks the first row that has `label`. */
  async pick(typed: string, label: string): Promise<void> {
    await this.page.locator('.quick-input-widget input').fill(typed);
    await this.page.locator('.quick-input-list .monaco-list-row', { hasText: label }).first().click();
  }

  async command(title: string): Promise<void> {
    await this.page.keyboard.press('F1');
    await this.pick(`>${title}`, title);
  }

  async chooseFromMenu(label: string): Promise<void> {
    const item = this.page.getByRole('menuitem', { name: label });
    // A menu ignores a click that comes as it opens, so the keyboard chooses.
    await item.hover();
    await this.page.keyboard.press('Enter');
    await item.waitFor({ state: 'hidden' });
  }

  /** Takes a name in the folder, or an absolute path. */
  async openFile(path: string): Promise<void> {
    const name = path.split('/').at(-1)!;
    await this.page.keyboard.press('Control+P');
    await this.pick(path, name);
    await this.page.locator('.tab.active', { hasText: name }).waitFor();
    // Colours show that the language's extension has been found.
    await this.page.locator('.editor-instance .view-line span[class^=mtk]:not(.mtk1)').first().waitFor();
  }

  /** The middle of the character after ^ in `marked`, which must be on screen. */
  async pointAt(marked: string): Promise<{ x: number; y: number }> {
    const wanted = { text: marked.replace('^', ''), offset: Math.max(0, marked.indexOf('^')) };
    const found = await this.page.waitForFunction(({ text, offset }) => {
      for (const line of document.querySelectorAll('.editor-instance .view-line')) {
        const start = line.textContent!.replaceAll('\u00a0', ' ').indexOf(text);
        if (start < 0) continue;
        const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
        let rest = start + offset;
        while (walker.nextNode() && rest >= walker.currentNode.textContent!.length)
          rest -= walker.currentNode.textContent!.length;
        const range = new Range();
        range.setStart(walker.currentNode, rest);
        range.setEnd(walker.currentNode, rest + 1);
        const { x, y, width, height } = range.getBoundingClientRect();
        return { x: x + width / 2, y: y + height / 2 };
      }
    }, wanted);
    return (await found.jsonValue())!;
  }

  /** Clicks in the margin of the line that has this text. */
  async setBreakpoint(text: string): Promise<void> {
    const dots = this.page.locator('.glyph-margin-widgets .codicon-debug-breakpoint');
    const margin = (await this.page.locator('.editor-instance .glyph-margin').first().boundingBox())!;
    const [x, { y }] = [margin.x + margin.width / 2, await this.pointAt(text)];
    // The faint dot under the pointer shows that some debugger takes breakpoints in this language.
    await eventually(async () => {
      await this.page.mouse.move(x + 40, y);
      await this.page.mouse.move(x, y, { steps: 2 });
      await this.page.locator('.codicon-debug-hint').waitFor({ timeout: 1000 });
    });
    await this.page.mouse.click(x, y);
    await eventually(async () => {
      const boxes = await Promise.all((await dots.all()).map((dot) => dot.boundingBox({ timeout: 1000 })));
      assert.ok(
        boxes.some((box) => box && box.y < y && y < box.y + box.height),
        `no breakpoint at ${text}`,
      );
    });
  }

  /** Waits until the highlighted line is the one that has this text. */
  async stoppedAt(text: string): Promise<void> {
    await eventually(async () => {
      const { y } = await this.pointAt(text);
      const box = await this.page
        .locator('.view-overlays .debug-top-stack-frame-line')
        .first()
        .boundingBox({ timeout: 1000 });
      assert.ok(box && box.y < y && y < box.y + box.height, `not stopped at ${text}`);
    });
  }

  /** Waits for a row of the Variables view, opening its scopes as needed. */
  async expectVariable(pattern: RegExp): Promise<void> {
    const rows = this.page.locator('.debug-variables .monaco-list-row');
    await eventually(async () => {
      const closed = rows
        .and(this.page.locator('[aria-expanded=false]'))
        .filter({ hasText: /^\s*(Arguments|Locals)\s*$/ });
      if ((await closed.count()) > 0) await closed.first().click({ timeout: 1000 });
      const texts = await this.texts(rows);
      assert.ok(
        texts.some((text) => pattern.test(text)),
        `${pattern} is not in ${JSON.stringify(texts)}`,
      );
    });
  }

  /** Rests the pointer on the character after ^, and waits for the debugger's hover to match. */
  async expectHover(marked: string, pattern: RegExp): Promise<void> {
    const hover = this.page.locator('.debug-hover-widget');
    let isRetry = false;
    await eventually(async () => {
      const { x, y } = await this.pointAt(marked);
      // The editor asks again only when the pointer comes to another character. A hover that is asked for while the
      // last one is being worked out is cancelled with it, so the pointer jumps, and rests wherever it meets text.
      if (isRetry) await this.page.mouse.move(x - 16, y).then(() => sleep(1500));
      isRetry = true;
      await this.page.mouse.move(0, 0);
      await hover.waitFor({ state: 'hidden', timeout: 3000 });
      await this.page.mouse.move(x, y);
      await hover.waitFor({ timeout: 3000 });
      assert.match(tidy(await hover.innerText()), pattern);
    });
  }

  async stopDebugging(): Promise<void> {
    await this.page.locator('.debug-toolbar').locator('.codicon-debug-stop, .codicon-debug-disconnect').click();
    await this.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });
  }

  async screenshot(name: string): Promise<string> {
    const path = join(SCREENSHOTS ?? join(tmpdir(), 'candor-screenshots'), `${name.replace(/\W+/g, '-')}.png`);
    await this.page.screenshot({ path });
    return path;
  }

  /** With CANDOR_SCREENSHOTS set to a folder, saves the window there in a light and a dark theme. */
  async portrait(name: string): Promise<void> {
    for (const colorScheme of SCREENSHOTS ? (['light', 'dark'] as const) : []) {
      await this.page.emulateMedia({ colorScheme });
      await this.page.locator(`.monaco-workbench.${colorScheme === 'dark' ? 'vs-dark' : 'vs'}`).waitFor();
      await sleep(1000);
      await this.screenshot(`${name} ${colorScheme}`);
    }
  }
}
