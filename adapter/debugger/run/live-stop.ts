import type { Analyzer } from '../../../analysis/analyzer-interface';
import { memo } from '../../../analysis/memo';
import type { Point } from '../../../analysis/points/point';
import type { Gdb } from '../../gdb/gdb';
import { NotStoppedError, UserError } from '../errors';
import type { Program } from '../program/program';
import type { ReturnedCall, Stop, StopFrame } from '../stop';
import { CallStack } from './call-stack';
import type { Snapshot } from './snapshot';

/** What a stop needs to know of run control. */
export interface Standstill {
  readonly snapshot: Snapshot;
  pointOf(thread: number): Point | undefined;
  invalidate(): void;
  handOver(): Promise<void>;
}

const LARGEST_ID = 2 ** 31 - 1;
let lastId = 0;

/** Shared by all stops, so that a number from an earlier one is never taken for a current one. */
function nextId(): number {
  return (lastId = (lastId % LARGEST_ID) + 1);
}

export class LiveStop implements Stop {
  readonly gdb: Gdb;
  readonly analyzer: Analyzer;
  readonly isLive: boolean;
  hasEnded = false;
  private readonly handles = new Map<number, object>();
  private readonly frameIds = new Map<string, number>();
  private readonly framePlaces = new Map<number, { thread: number; index: number }>();
  private readonly stacks = new WeakMap<Snapshot, Map<number, CallStack>>();
  private readonly releases: (() => void)[] = [];

  constructor(
    private readonly program: Program,
    private readonly standstill: Standstill,
    readonly thread: number,
    readonly returned: ReturnedCall | undefined = undefined,
  ) {
    ({ gdb: this.gdb, analyzer: this.analyzer, isLive: this.isLive } = program);
  }

  get machine(): Snapshot {
    return this.standstill.snapshot;
  }

  async frame(id: number): Promise<StopFrame> {
    const place = this.framePlaces.get(id);
    const [frame] = place ? await this.frames(place.thread, place.index, 1) : [];
    if (!frame) throw new NotStoppedError('That frame is no longer on the stack.');
    return frame;
  }

  async frames(thread: number, start: number, count: number): Promise<readonly StopFrame[]> {
    if (this.hasEnded) throw new NotStoppedError();
    this.assertThread(thread);
    const stacks = memo(this.stacks, this.machine, () => new Map<number, CallStack>());
    const stack = memo(stacks, thread, () => new CallStack(this.machine, thread, this.standstill.pointOf(thread)));
    const rows = await stack.slice(start, start + count);
    return rows.map(({ entry, level }, offset) => ({ id: this.frameId(thread, start + offset), thread, entry, level }));
  }

  /** Memory is read from one process only, so the threads of another are out of sight. */
  assertThread(thread: number): void {
    const { threads, modules } = this.program;
    if (threads.inferiorOf(thread) !== modules.process?.inferior) throw new UserError(`There is no thread ${thread}.`);
  }

  addHandle(target: object): number {
    const id = nextId();
    this.handles.set(id, target);
    return id;
  }

  handle(id: number): object {
    const target = this.handles.get(id);
    if (!target) throw new NotStoppedError('That reference is from an earlier stop.');
    return target;
  }

  invalidate(): void {
    if (!this.hasEnded) this.standstill.invalidate();
  }

  handOver(): Promise<void> {
    return this.standstill.handOver();
  }

  onEnd(release: () => void): void {
    this.releases.push(release);
  }

  end(): void {
    this.hasEnded = true;
    for (const release of this.releases.splice(0)) release();
  }

  private frameId(thread: number, index: number): number {
    const id = memo(this.frameIds, `${thread} ${index}`, nextId);
    this.framePlaces.set(id, { thread, index });
    return id;
  }
}
