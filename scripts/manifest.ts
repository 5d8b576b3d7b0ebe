// Rewrites the launch.json schema in package.json from the adapter's own list of attributes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { schemaFor } from '../adapter/debugger/launch/attributes';
import manifest from '../package.json';

Object.assign(manifest.contributes.debuggers[0]!, {
  configurationAttributes: { launch: schemaFor('launch'), attach: schemaFor('attach') },
});
writeFileSync(join(__dirname, '../package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
