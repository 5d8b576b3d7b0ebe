// A real VS Code with Candor's .vsix installed: code-server on a loopback port, with a profile of its own.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { cacheDirectory } from '../support/cache';
import { ROOT, scratchDirectory } from '../support/programs';

const VERSION = '4.100.3';

const SETTINGS = {
  'workbench.startupEditor': 'none',
  'workbench.tips.enabled': false,
  'workbench.welcomePage.walkthroughs.openOnInstall': false,
  'window.autoDetectColorScheme': true,
  'editor.minimap.enabled': false,
  'editor.stickyScroll.enabled': false,
  'editor.fontFamily': 'DejaVu Sans Mono',
  'files.autoSave': 'off',
  'git.enabled': false,
  'extensions.ignoreRecommendations': true,
  'terminal.integrated.gpuAcceleration': 'off',
};

export interface CodeServer {
  url: string;
  stop(): Promise<void>;
}

function installedEntry(): string {
  const folder = cacheDirectory(`code-server-${VERSION}-node${process.versions.modules}`);
  if (!existsSync(join(folder, 'complete'))) {
    console.log(`Installing code-server ${VERSION} in ${folder}; this happens once.`);
    execFileSync('bash', [join(__dirname, 'install-code-server.sh'), folder, VERSION], {
      stdio: 'pipe',
      maxBuffer: 2 ** 26,
    });
  }
  return join(folder, 'node_modules/code-server/out/node/entry.js');
}

export async function startCodeServer(): Promise<CodeServer> {
  const home = scratchDirectory();
  const vsix = join(home, 'candor-debug.vsix');
  execFileSync(process.execPath, ['scripts/package.mjs', vsix], { cwd: ROOT, stdio: 'pipe' });
  writeFileSync(join(home, 'config.yaml'), 'auth: none\n');
  mkdirSync(join(home, 'data/User'), { recursive: true });
  writeFileSync(join(home, 'data/User/settings.json'), JSON.stringify(SETTINGS));

  const profile = [
    installedEntry(),
    '--config=config.yaml',
    `--user-data-dir=${home}/data`,
    `--extensions-dir=${home}/extensions`,
  ];
  const options = {
    cwd: home,
    env: { PATH: process.env.PATH, LANG: 'C.UTF-8', HOME: home, HISTFILE: '', EXTENSIONS_GALLERY: '{}' },
  };
  execFileSync(process.execPath, [...profile, '--install-extension', vsix], { ...options, stdio: 'pipe' });

  const quiet = ['telemetry', 'update-check', 'workspace-trust', 'proxy', 'getting-started-override'].map(
    (name) => `--disable-${name}`,
  );
  const server = spawn(process.execPath, [...profile, '--bind-addr=127.0.0.1:0', ...quiet], {
    ...options,
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(server, 'exit');
  const killGroup = () => process.kill(-server.pid!, 'SIGKILL');
  process.once('exit', killGroup);
  server.once('exit', () => process.off('exit', killGroup));
  const stop = async () => {
    killGroup();
    await exited;
  };
  for await (const line of createInterface(server.stdout)) {
    const url = /listening on (http:\S+)/.exec(line)?.[1];
    if (!url) continue;
    server.stdout.resume();
    return { url, stop };
  }
  throw new Error('code-server ended before it listened.');
}
