import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';

/** A console command that carries all of python/ as text, since gdb may be on another machine. */
export function pythonLoadCommand(): string {
  const folder = join(__dirname, 'python');
  const files = readdirSync(folder).filter((file) => file.endsWith('.py'));
  const sources = files.map((file) => [basename(file, '.py'), readFileSync(join(folder, file), 'utf8')]);
  const encoded = Buffer.from(JSON.stringify(Object.fromEntries(sources))).toString('hex');
  return (
    `python (lambda sources: exec(compile(sources['bootstrap'], 'candor/bootstrap.py', 'exec'), {'SOURCES': sources}))` +
    `(__import__('json').loads(bytes.fromhex('${encoded}').decode()))`
  );
}
