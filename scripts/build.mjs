// Bundles the command and the extension into dist/, beside the Python that the command loads into gdb.
import { build } from 'esbuild';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { noticesFor } from './notices.mjs';
import { ON_DEMAND, root } from './project.mjs';

const entryPoints = Object.entries({
  candor: 'adapter/cli/launcher.ts',
  command: 'adapter/cli/main.ts',
  adapter: 'adapter/cli/dap-main.ts',
  extension: 'extension/extension.ts',
  'z3-process': 'analysis/loops/solver/z3-process.ts',
}).map(([out, path]) => ({ in: path, out }));

const { metafile, outputFiles } = await build({
  absWorkingDir: root,
  entryPoints,
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['vscode', ...Object.keys(ON_DEMAND)],
  // import() becomes require(), which spares starting Node's ES module loader.
  supported: { 'dynamic-import': false },
  // The prover looks for z3-process beside the bundle, which is where that is built.
  logOverride: { 'require-resolve-not-external': 'silent' },
  preserveSymlinks: true,
  sourcemap: true,
  metafile: true,
  write: false,
});

/** Whole or not at all, since a test in another process may be running the last build. */
function place(path, contents) {
  const bytes = Buffer.from(contents);
  if (existsSync(path) && readFileSync(path).equals(bytes)) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, bytes, { mode: bytes.toString('latin1', 0, 2) === '#!' ? 0o755 : 0o644 });
  renameSync(`${path}.${process.pid}`, path);
}

const dist = join(root, 'dist');
const python = join(root, 'adapter/gdb/python');
for (const { path, contents } of outputFiles) place(path, contents);
for (const name of readdirSync(python).filter((file) => file.endsWith('.py')))
  place(join(dist, 'python', name), readFileSync(join(python, name)));
place(join(dist, 'THIRD-PARTY-NOTICES.txt'), noticesFor(Object.keys(metafile.inputs)));
