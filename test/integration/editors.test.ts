// What the adapter does differently for an editor that asks.
import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile } from '../support/programs';

const STEPS = 'run/steps.c';

describe('for VS Code', () => {
  afterEach(closeClients);

  async function stopAt(marks, launch = {}) {
    const editor = Object.assign(new Client(), { clientID: 'vscode' });
    await editor.start({ program: compile(STEPS), ...launch }, () => editor.setBreakpoints(STEPS, marks));
    await editor.stopped();
    return editor;
  }

  it('Locals comes first, and so opens, unless it is empty', async () => {
    const editor = await stopAt(['add', 'sink']);
    const firstScope = async () =>
      (await editor.request('scopes', { frameId: (await editor.top()).id })).scopes[0].name;
    assert.equal(await firstScope(), 'Locals');
    await editor.resume();
    assert.equal(await firstScope(), 'Arguments');
  });

  it('hoverReasons adds the reason to a hover alone', async () => {
    const editor = await stopAt(['done'], { hoverReasons: true });
    assert.match(await editor.evaluate('tax', 'hover'), /^\d+ \(recovered\), which Candor \w+/);
    assert.match(await editor.evaluate('tax'), /^\d+ \(recovered\)$/);
  });
});
