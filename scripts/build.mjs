// Bundles the command into dist/, beside the Python that it loads into gdb.
import { build } from 'esbuild';
import { cpSync, existsSync } from 'node:fs';

await build({
  entryPoints: { candor: 'adapter/cli/main.ts' },
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  sourcemap: true,
});
if (existsSync('adapter/gdb/python')) cpSync('adapter/gdb/python', 'dist/python', { recursive: true });
