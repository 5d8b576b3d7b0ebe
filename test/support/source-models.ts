// Opens a compiled program's source models, and gives the evaluator a machine made of plain values.
import assert from 'node:assert/strict';
import type { DataType, Instance } from '../../analysis/dwarf/model';
import { openModule } from '../../analysis/dwarf/module';
import type { Environment } from '../../analysis/source/evaluate';
import { SourceLibrary } from '../../analysis/source/library';
import { variablesOf } from '../../analysis/source/locate';
import type { FlowNode, SourceFunction } from '../../analysis/source/model';
import { lineOf } from './programs';

export async function openSource(binary: string, locateSource = (path: string) => path) {
  const notices: string[] = [];
  const library = new SourceLibrary({ locateSource, notify: (message) => notices.push(message) });
  const unit = [...openModule(binary).units()].find(({ functions }) =>
    functions.some(({ root }) => root.name === 'main'),
  );
  await library.prepare(unit!);
  const instances = unit!.functions.flatMap((owner) => owner.instances);
  const instance = (name: string) => {
    const found = instances.find((each) => each.qualifiedName.replace(/<.*/, '') === name);
    assert.ok(found, `no function ${name}`);
    return found;
  };
  const model = (name: string) => {
    const found = library.functionOf(instance(name));
    assert.ok(found, `no model of ${name}: ${notices.join()}`);
    return found;
  };
  return { library, unit: unit!, instances, notices, instance, model };
}

export type OpenSource = Awaited<ReturnType<typeof openSource>>;

export function markedNode(model: SourceFunction, file: string, marker: string): FlowNode {
  const node = model.nodeAt({ line: lineOf(file, marker), column: 0 });
  assert.ok(node, `no single node at @${marker}`);
  return node;
}

export function integerBytes(value: number | bigint, size: number): Uint8Array {
  return new Uint8Array(BigInt64Array.of(BigInt(value)).buffer).slice(0, size);
}

/** Variables that `values` leaves out are unknown. `asked` collects the names of those that were read. */
export function environmentOf(
  instance: Instance,
  values: Record<string, number | bigint | Uint8Array>,
  overrides: Partial<Environment> = {},
): Environment & { asked: string[] } {
  const { unit } = instance.owner;
  const typeNamed = (name: string): DataType | undefined =>
    variablesOf(instance).find((each) => each.name === name)?.type;
  const bytesNamed = (name: string) => {
    const value = values[name];
    return value === undefined || value instanceof Uint8Array ? value : integerBytes(value, typeNamed(name)!.size);
  };
  const asked: string[] = [];
  return {
    asked,
    unit,
    language: unit.language,
    typeOf: ({ name }) => typeNamed(name),
    valueOf: async ({ name }) => (asked.push(name), bytesNamed(name)),
    addressOf: async () => undefined,
    named: async (name) => (name in values ? { type: typeNamed(name)!, bytes: bytesNamed(name) } : undefined),
    readMemory: async () => undefined,
    callResult: async () => undefined,
    ...overrides,
  };
}

export function memoryAt(base: bigint, bytes: Uint8Array): Environment['readMemory'] {
  return async (address, size) => {
    const start = Number(address - base);
    return start >= 0 && start + size <= bytes.length ? bytes.subarray(start, start + size) : undefined;
  };
}
