import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';

/**
 * Carries all of python/ as text, since gdb may be on another machine. `payload` must follow `command` on gdb's
 * input. gdb reads its input with a system call for each byte, so the command reads the payload itself, in bulk.
 */
export function pythonLoader(): { command: string; payload: Buffer } {
  const folder = join(__dirname, 'python');
  const files = readdirSync(folder).filter((file) => file.endsWith('.py'));
  const sources = files.map((file) => [basename(file, '.py'), readFileSync(join(folder, file), 'utf8')]);
  const payload = Buffer.from(`${JSON.stringify(Object.fromEntries(sources))}\n`);
  const script = [
    'import json, os',
    "text = b''",
    `while len(text) < ${payload.length}: text += os.read(0, ${payload.length} - len(text)) or os._exit(1)`,
    'SOURCES = json.loads(text)',
    "exec(compile(SOURCES['bootstrap'], 'candor/bootstrap.py', 'exec'))",
  ];
  return { command: `python exec(${JSON.stringify(script.join('\n'))}, {})`, payload };
}
