// Collects the licences of the packages that Candor ships.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ON_DEMAND, readJson, root } from './project.mjs';

function notice(folder) {
  const { name, version, license, author } = readJson(join(root, folder, 'package.json'));
  const file = readdirSync(join(root, folder)).find((entry) => /^licen[cs]e/i.test(entry));
  const holder = author?.name ?? author;
  const text = file
    ? readFileSync(join(root, folder, file), 'utf8').trim()
    : `The package has no licence file. It declares the ${license} licence${holder ? `, and the author ${holder}` : ''}.`;
  return `${name} ${version} (${license})\n\n${text}\n`;
}

/** The text of the notices, given the paths of the bundled files. */
export function noticesFor(bundledFiles) {
  const bundled = bundledFiles.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  const folders = new Set([...bundled, ...Object.keys(ON_DEMAND).map((name) => `node_modules/${name}`)]);
  return [...folders]
    .sort()
    .map(notice)
    .join(`\n${'-'.repeat(80)}\n\n`);
}
