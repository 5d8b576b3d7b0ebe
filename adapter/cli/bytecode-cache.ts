// Compiling the JavaScript anew would take a tenth of every launch, so its bytecode is kept.
import { isAscii } from 'node:buffer';
import { appendFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

type CommonJsModule = (exports: object, require: object, module: object, filename: string, folder: string) => void;

const HEAD = Buffer.from('(function (exports, require, module, __filename, __dirname) {');
const TAIL = Buffer.from('\n})');

/** A cache file is the source and then its bytecode, since V8 itself would only compare the source's length. */
export function compileCached(filename: string, cacheFolder: string): CommonJsModule {
  const source = readFileSync(filename);
  const wrapped = Buffer.concat([HEAD, source, TAIL]);
  // Long Latin-1 text stays outside the JavaScript heap.
  const code = wrapped.toString(isAscii(source) ? 'latin1' : 'utf8');
  // The tag stands for V8's version and flags.
  const path = join(cacheFolder, `${basename(filename)}-${cachedDataVersionTag()}`);
  const cachedData = readBytecode(path, source);
  const written = cachedData ? undefined : compileAndStore(path, source, () => new Script(code, { filename }));
  return (written ?? new Script(code, { filename, cachedData })).runInThisContext() as CommonJsModule;
}

function readBytecode(path: string, source: Buffer): Buffer | undefined {
  try {
    const stored = readFileSync(path);
    return stored.subarray(0, source.length).equals(source) ? stored.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined in an installation that cannot be written to, which merely starts more slowly. */
function compileAndStore(path: string, source: Buffer, compile: () => Script): Script | undefined {
  const draft = `${path}.${process.pid}`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, source);
    setFlagsFromString('--no-lazy');
    const script = compile();
    setFlagsFromString('--lazy');
    appendFileSync(draft, script.createCachedData());
    renameSync(draft, path);
    return script;
  } catch {
    return undefined;
  }
}
