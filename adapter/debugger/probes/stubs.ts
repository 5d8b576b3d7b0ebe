// Turns a run of instructions, and the probes in it, into a stub and the patch that leads there.
import type { FileAddress, Module } from '../../../analysis/dwarf/model';
import { RAX } from '../../../analysis/x86/registers';
import { Assembler, Label } from './assembler';
import { writeFilter, type Filter } from './conditions/filter';
import type { Layout } from './layout';
import { Recording } from './recording';
import { endOf, JUMP_SIZE, type Run } from './runs';
import { StubWriter, type Mark, type Scratch } from './stub-writer';

/** Ignored before a call, and so able to lengthen one. */
const CS_PREFIX = 0x2e;
/** r8 to r15, starting with those that compilers reach for last. */
const BORROWED = [11, 10, 15, 14, 13, 12, 9, 8];

export interface StubProbe {
  readonly layout: Layout;
  readonly keepsFlags: boolean;
}

export interface StubFilter {
  readonly filter: Filter;
  /** Even when the program does not halt there. */
  readonly keepsFlags: boolean;
}

export interface StubPlan {
  readonly module: Module;
  readonly bias: number;
  readonly run: Run;
  readonly probes: ReadonlyMap<FileAddress, StubProbe>;
  readonly filters: ReadonlyMap<FileAddress, StubFilter>;
}

/** For probe_patches.py. Addresses are those of the running program, and bytes are in hex. */
export interface Stub {
  readonly start: number;
  readonly end: number;
  /** All of the run, and any padding that the patch covers. */
  readonly original: string;
  readonly patch: string;
  readonly at: number;
  readonly code: string;
  readonly marks: readonly Mark[];
  readonly probed: readonly number[];
  /** For each filter: the address that it stands for, and where it goes to trap. */
  readonly pads: readonly (readonly [number, number])[];
}

/** Throws when an instruction cannot reach its target from `at`. */
export function buildStub(plan: StubPlan, at: number, arena: number): Stub {
  const { module, bias, run, probes, filters } = plan;
  const pads = new Map<number, Label>();
  const last = run.at(-1)!;
  const [start, end] = [run[0]!.address + bias, endOf(last) + bias];
  const out = new StubWriter(at);
  out.mark({ address: start, depth: last.flow === 'call' ? 8 : 0 });
  if (last.flow === 'call') out.moveStack(0);
  for (const { address, length, flow } of run) {
    out.mark({ address: address + bias, phase: 'idle' });
    const test = filters.get(address);
    if (test) pads.set(address + bias, writeFilter(out, test.filter, test.keepsFlags, arena));
    const probe = probes.get(address);
    if (probe)
      new Recording(out, probe.layout, probe.layout.store!, scratchFor(probe, run)).write(probe.keepsFlags, arena);
    if (flow === 'call') pushReturnAddress(out, end);
    out.relocate(module.bytesAt(address, length)!, address + bias);
  }
  if (last.flow === 'next' || last.flow === 'branch') {
    out.mark({ address: end, phase: 'idle' });
    out.jump('Jmp_rel32_64', end);
  }
  return {
    start,
    end,
    original: Buffer.from(module.bytesAt(start - bias, Math.max(JUMP_SIZE, end - start))!).toString('hex'),
    patch: patchFor(start, last.flow === 'call' ? end : undefined, at).toString('hex'),
    at,
    code: out.finish().toString('hex'),
    marks: out.marks,
    probed: [...probes.keys()].map((address) => address + bias),
    pads: [...pads].map(([address, pad]) => [address, at + pad.offset!]),
  };
}

/** Saving and restoring a register delays whatever needs it next, so borrow those that the code is not working with. */
function scratchFor({ layout, keepsFlags }: StubProbe, run: Run): Scratch {
  const uses = (register: number): number =>
    run.filter(({ reads, writes }) => reads.includes(register) || writes.includes(register)).length;
  const [first, second] = BORROWED.filter((register) => register !== layout.frameRule.register).sort(
    (a, b) => uses(a) - uses(b),
  );
  return keepsFlags ? [RAX, first!] : [first!, second!];
}

/** The patch has pushed it once, but a thread that was moved into the stub did not come through the patch. */
function pushReturnAddress(out: StubWriter, address: number): void {
  const constant = new Label();
  out.emitAtLabel('Push_rm64', constant);
  out.mark({ depth: 8 });
  out.outOfLine(() => {
    out.place(constant);
    out.data(new Uint8Array(BigUint64Array.of(BigInt(address)).buffer));
  });
}

function patchFor(start: number, returnAddress: number | undefined, stub: number): Buffer {
  const out = new Assembler(start);
  if (returnAddress !== undefined) out.data(Buffer.alloc(returnAddress - start - JUMP_SIZE, CS_PREFIX));
  out.jump(returnAddress === undefined ? 'Jmp_rel32_64' : 'Call_rel32_64', stub);
  return out.finish();
}
