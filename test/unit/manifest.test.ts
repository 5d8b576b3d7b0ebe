import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { schemaFor, type RequestKind } from '../../adapter/debugger/launch/attributes';
import { validate } from '../../adapter/debugger/launch/validation';
import manifest from '../../package.json';
import { ROOT } from '../support/programs';

const { configurationAttributes, configurationSnippets, initialConfigurations } = manifest.contributes.debuggers[0]!;

describe("the extension's manifest", () => {
  it("has the adapter's attributes (npm run manifest rewrites them)", () => {
    assert.deepEqual(configurationAttributes, { launch: schemaFor('launch'), attach: schemaFor('attach') });
  });

  it('offers only configurations that the adapter takes without a notice', () => {
    const sample = JSON.parse(readFileSync(join(ROOT, 'extension/sample/.vscode/launch.json'), 'utf8')).configurations;
    for (const configuration of [
      ...initialConfigurations,
      ...configurationSnippets.map(({ body }) => body),
      ...sample,
    ]) {
      assert.equal(validate(configuration.request as RequestKind, configuration).notice, undefined, configuration.name);
    }
  });

  it('names only files that exist', () => {
    const pages = manifest.contributes.walkthroughs.flatMap(({ steps }) => steps.map(({ media }) => media.markdown));
    for (const path of [manifest.icon, ...pages]) assert.ok(existsSync(join(ROOT, path)), path);
  });

  it('keeps the extension out of untrusted workspaces, and on the machine that has the program', () => {
    assert.equal(manifest.capabilities.untrustedWorkspaces.supported, false);
    assert.deepEqual(manifest.extensionKind, ['workspace']);
  });
});
