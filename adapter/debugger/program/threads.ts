import { EventEmitter } from 'node:events';
import { threadNames } from '../../gdb/frames';
import type { Gdb } from '../../gdb/gdb';

export interface Thread {
  readonly id: number;
  readonly name: string;
}

const FEW_THREADS = 16;

/** The live threads, known without asking gdb, which cannot always answer while they run. */
export class Threads extends EventEmitter<{ started: [id: number]; exited: [id: number] }> {
  private readonly live = new Map<number, { inferior: number; name: string }>();
  private hasNew = false;

  constructor(private readonly gdb: Gdb) {
    super();
    gdb.on('notify', ({ name, fields }) => {
      const { id: number, 'group-id': group = '' } = fields as { id?: string; 'group-id'?: string };
      const id = Number(number);
      if (name === 'thread-created') {
        this.live.set(id, { inferior: Number(group.slice(1)), name: `Thread ${id}` });
        this.hasNew = true;
        this.emit('started', id);
      } else if (name === 'thread-exited' && this.live.delete(id)) {
        this.emit('exited', id);
      }
    });
  }

  get first(): number | undefined {
    const [id] = this.live.keys();
    return id;
  }

  get count(): number {
    return this.live.size;
  }

  has(id: number): boolean {
    return this.live.has(id);
  }

  inferiorOf(id: number): number | undefined {
    return this.live.get(id)?.inferior;
  }

  /** By gdb's number for the process. */
  oneOfEachProcess(): Map<number, number> {
    return new Map([...this.live].reverse().map(([id, { inferior }]) => [inferior, id]));
  }

  /** Asking for the names of many threads is slow, so after a step that is done only if one is new. */
  async list(process: number | undefined, after: 'step' | 'stop' | 'resume'): Promise<Thread[]> {
    const asksGdb = after === 'stop' || (after === 'step' && (this.hasNew || this.live.size <= FEW_THREADS));
    if (asksGdb) this.hasNew = false;
    for (const { id, name, lwp } of asksGdb ? await threadNames(this.gdb) : []) {
      const thread = this.live.get(id);
      if (thread) thread.name = `${name ?? 'Thread'} [${lwp}]`;
    }
    return [...this.live].filter(([, { inferior }]) => inferior === process).map(([id, { name }]) => ({ id, name }));
  }
}
