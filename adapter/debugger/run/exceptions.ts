// Says what a signal or a C++ exception is.
import type { Signal } from '../../gdb/exec';
import type { Gdb } from '../../gdb/gdb';
import type { RaisedException } from './outcome';

const FAULTS = new Set(['SIGSEGV', 'SIGBUS']);

export async function describeSignal(gdb: Gdb, thread: number, { name, meaning }: Signal): Promise<RaisedException> {
  const address = FAULTS.has(name) ? await gdb.python<string | null>('fault_address', {}, { thread }) : null;
  return { id: name, description: address ? `${meaning} at address ${address}` : meaning, isSignal: true };
}

export async function describeCppException(
  gdb: Gdb,
  thread: number,
  event: 'throw' | 'catch',
): Promise<RaisedException> {
  const type = await gdb.python<string | null>('exception_type', {}, { thread, level: 0 });
  const verb = event === 'throw' ? 'thrown' : 'caught';
  return {
    id: type ?? 'C++ exception',
    description: type ? `An exception of type ${type} was ${verb}` : `An exception was ${verb}`,
    isSignal: false,
  };
}
