// Packs the built extension as a .vsix, at the root or at the path given.
import { createVSIX } from '@vscode/vsce';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { manifest, ON_DEMAND, root } from './project.mjs';

const packagePath = resolve(process.argv[2] ?? join(root, `${manifest.name}.vsix`));
const stage = mkdtempSync(join(tmpdir(), 'candor-vsix-'));

const LEFT_OUT = ['extension/sample/build', 'dist/bytecode'].map((path) => join(root, path));

function copy(from, to = from) {
  const filter = (path) => !/\.(map|d\.ts)$/.test(path) && !LEFT_OUT.includes(path);
  cpSync(join(root, from), join(stage, to), { recursive: true, dereference: true, filter });
}

try {
  for (const path of ['dist', 'LICENSE', 'extension/media', 'extension/sample']) copy(path);
  copy('extension/README.md', 'README.md');
  // vsce leaves out a node_modules at the top, and Node looks in this one first.
  for (const [name, files] of Object.entries(ON_DEMAND)) {
    for (const file of ['package.json', ...files]) {
      copy(`node_modules/${name}/${file}`, `dist/node_modules/${name}/${file}`);
    }
  }
  const { allowScripts, scripts, dependencies, devDependencies, files, bin, ...shipped } = manifest;
  writeFileSync(join(stage, 'package.json'), JSON.stringify(shipped, null, 2));
  writeFileSync(join(stage, '.vscodeignore'), '');
  await createVSIX({ cwd: stage, packagePath, target: 'linux-x64', dependencies: false, allowMissingRepository: true });
} finally {
  rmSync(stage, { recursive: true });
}
