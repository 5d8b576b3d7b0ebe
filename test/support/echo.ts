/** What programs/run/echo.c printed under `kind`: `arg`, `env`, `cwd` or `line`. */
export function echoed(output: string, kind: string): string[] {
  const matches = output.matchAll(new RegExp(`^${kind} (\\w*);`, 'gm'));
  return [...matches].map(([, digits]) => Buffer.from(digits!, 'hex').toString());
}
