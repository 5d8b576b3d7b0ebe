import type { Analyzer } from '../../../analysis/analyzer-interface';
import type { Gdb } from '../../gdb/gdb';
import type { DebugFiles } from './debug-files';
import type { Modules } from './modules';
import type { Sources } from './sources';
import type { Threads } from './threads';

/** What lasts from one stop of the debugged program to the next. */
export interface Program {
  readonly gdb: Gdb;
  readonly analyzer: Analyzer;
  readonly modules: Modules;
  readonly sources: Sources;
  readonly threads: Threads;
  readonly debugFiles: DebugFiles;
  /** False for a core file. */
  readonly isLive: boolean;
}
