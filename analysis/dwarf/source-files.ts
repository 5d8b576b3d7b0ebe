import { posix } from 'node:path';
import type { SourceFile } from './model';

/** Gives each source file of a module one object. */
export class SourceFiles {
  private readonly bySpelling = new Map<string, SourceFile>();
  private readonly byPath = new Map<string, SourceFile>();

  /** The path stays relative only when the build recorded a relative directory. */
  get(directory: string, name: string, md5?: string): SourceFile {
    const spelling = name.startsWith('/') || directory === '' ? name : `${directory}/${name}`;
    const suffix = md5 ? `\0${md5}` : '';
    let file = this.bySpelling.get(spelling + suffix);
    if (!file) {
      const path = posix.normalize(spelling);
      file = this.byPath.get(path + suffix) ?? (md5 ? { path, md5 } : { path });
      this.byPath.set(path + suffix, file);
      this.bySpelling.set(spelling + suffix, file);
    }
    return file;
  }
}
