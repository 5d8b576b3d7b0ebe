import { homedir } from 'node:os';
import { join } from 'node:path';

/** For what is slow to make and can be shared by every clone. It is safe to delete. */
export function cacheDirectory(name: string): string {
  return join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'candor', name);
}
