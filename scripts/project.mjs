// What the scripts share. Nothing here needs an npm package, so it runs in a fresh clone.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

export const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

export const manifest = readJson(join(root, 'package.json'));

/**
 * Packages that stay out of the bundle, because they are slow to load or are not JavaScript,
 * each with the files that it needs at run time besides its package.json.
 */
export const ON_DEMAND = {
  'iced-x86': ['iced_x86.js', 'iced_x86_bg.wasm'],
  'web-tree-sitter': ['web-tree-sitter.cjs', 'web-tree-sitter.wasm'],
  'tree-sitter-c': ['tree-sitter-c.wasm'],
  'tree-sitter-cpp': ['tree-sitter-cpp.wasm'],
  '@lydell/node-pty': [
    'eventEmitter2.js',
    'index.js',
    'requireBinary.js',
    'terminal.js',
    'unixTerminal.js',
    'utils.js',
  ],
  '@lydell/node-pty-linux-x64': ['pty.node'],
  'z3-solver': ['build'],
  'async-mutex': ['lib'],
  tslib: ['tslib.js'],
};

export function fail(message) {
  console.error(message);
  process.exit(2);
}
