import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const SOURCE = ['adapter/**/*.ts', 'analysis/**/*.ts', 'extension/**/*.ts'];
const DIRECTION = 'Imports run one way: cli, dap → debugger → gdb, analysis. The extension talks DAP only.';

const folders = (...names) => `^(\\.\\./)+(adapter/)?(${names.join('|')})(/|$)`;
const EDITOR = '^vscode$';
const PROTOCOL = '^@vscode/debug';

/** The files of one layer may import nothing that matches these patterns. */
function layer(folder, ...forbidden) {
  const patterns = [folders('test', 'scripts'), ...forbidden].map((pattern) => ({
    message: DIRECTION,
    ...(typeof pattern === 'string' ? { regex: pattern } : pattern),
  }));
  return { files: [`${folder}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: SOURCE,
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // `async` without `await` is how a method of an asynchronous interface turns a throw into a rejection.
      '@typescript-eslint/require-await': 'off',
    },
  },
  {
    rules: {
      eqeqeq: 'error',
      // Debuggers handle raw bytes and terminal escapes.
      'no-control-regex': 'off',
      // tsc finds undefined names in the source, and running finds them in scripts.
      'no-undef': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      // These are slow to load, so they are required when first needed.
      '@typescript-eslint/no-require-imports': [
        'error',
        { allow: ['^iced-x86$', '^web-tree-sitter$', '^@lydell/node-pty$'] },
      ],
    },
  },
  layer('analysis', '^(\\.\\./)+(adapter|extension)/', EDITOR, PROTOCOL),
  layer('adapter/gdb', folders('cli', 'dap', 'debugger', 'analysis', 'extension'), EDITOR, PROTOCOL),
  layer('adapter/debugger', folders('cli', 'dap', 'extension'), EDITOR, PROTOCOL),
  layer('adapter/dap', folders('cli', 'extension'), EDITOR),
  layer('adapter/cli', folders('extension'), EDITOR),
  layer('extension', folders('cli', 'debugger', 'gdb', 'analysis'), { regex: folders('dap'), allowTypeImports: true }),
);
