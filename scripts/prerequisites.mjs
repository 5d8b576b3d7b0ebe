// Makes a fresh clone ready: names any missing tool, and installs the npm packages if some are missing.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { fail, manifest, readJson, root } from './project.mjs';

const INSTALLERS = [
  { tool: 'apt-get', command: 'sudo apt-get install', names: {} },
  { tool: 'dnf', command: 'sudo dnf install', names: { 'g++': 'gcc-c++' } },
  { tool: 'zypper', command: 'sudo zypper install', names: { 'g++': 'gcc-c++' } },
  { tool: 'pacman', command: 'sudo pacman -S', names: { 'g++': 'gcc' } },
];

// npm does not retry a download that breaks off halfway. What arrived stays in its cache, so each try gets further.
const INSTALL_ATTEMPTS = 4;

const isInstalled = (tool) => (process.env.PATH ?? '').split(':').some((folder) => existsSync(join(folder, tool)));

function requireTools(tools) {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    fail(`Candor runs on x86-64 Linux; this is ${process.arch} ${process.platform}. Use WSL, SSH or a container.`);
  }
  const missing = tools.filter((tool) => !isInstalled(tool));
  if (missing.length === 0) return;
  const { command, names } = INSTALLERS.find(({ tool }) => isInstalled(tool)) ?? INSTALLERS[0];
  const packages = new Set(missing.map((tool) => names[tool] ?? tool));
  fail(`Not found: ${missing.join(', ')}. To install:\n\n  ${command} ${[...packages].join(' ')}\n`);
}

function installPackages() {
  const { packages: locked } = readJson(join(root, 'package-lock.json'));
  const stale = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies }).filter((name) => {
    const path = join(root, 'node_modules', name, 'package.json');
    return !existsSync(path) || readJson(path).version !== locked[`node_modules/${name}`]?.version;
  });
  if (stale.length === 0) return;
  if (lstatSync(join(root, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink()) {
    fail(`node_modules is a link, so it is left alone, but it lacks: ${stale.join(', ')}. Install them at its target.`);
  }
  // No package needs its install script, and some of those download binaries.
  const args = ['ci', '--ignore-scripts', '--include=dev', '--prefer-offline', '--no-audit', '--no-fund'];
  for (let attempt = 0; attempt < INSTALL_ATTEMPTS; attempt++) {
    if (spawnSync('npm', args, { cwd: root, stdio: 'inherit' }).status === 0) return;
  }
  fail('The npm packages could not be installed; see the messages above.');
}

requireTools(process.argv.slice(2));
installPackages();
