// Bundles the command and the extension into dist/, beside the Python that the command loads into gdb.
import { build } from 'esbuild';
import { chmodSync, cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { noticesFor } from './notices.mjs';
import { ON_DEMAND, root } from './project.mjs';

const entryPoints = Object.entries({ candor: 'adapter/cli/launcher.ts', command: 'adapter/cli/main.ts', extension: 'extension/extension.ts' })
  .filter(([, path]) => existsSync(join(root, path)))
  .map(([out, path]) => ({ in: path, out }));

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints,
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['vscode', ...Object.keys(ON_DEMAND)],
  // import() becomes require(), which spares starting Node's ES module loader.
  supported: { 'dynamic-import': false },
  preserveSymlinks: true,
  sourcemap: true,
  metafile: true,
});

const dist = join(root, 'dist');
if (existsSync(join(dist, 'candor.js'))) chmodSync(join(dist, 'candor.js'), 0o755);
if (existsSync(join(root, 'adapter/gdb/python'))) {
  const filter = (path) => !path.endsWith('__pycache__');
  cpSync(join(root, 'adapter/gdb/python'), join(dist, 'python'), { recursive: true, filter });
}
writeFileSync(join(dist, 'THIRD-PARTY-NOTICES.txt'), noticesFor(Object.keys(metafile.inputs)));
