// Ways into a module's debug information that several tests share.
import assert from 'node:assert/strict';

export const SAMPLE = ['dwarf/sample.c', 'dwarf/tally.c'];

export function functionNamed(module, name) {
  const functions = [...module.units()].flatMap((unit) => unit.functions);
  const found = functions.find((fn) => fn.root.name === name);
  assert.ok(found, `no function ${name}; problems: ${module.problems}`);
  return found;
}

export function variablesIn(scope) {
  return [...scope.variables, ...scope.children.flatMap(variablesIn)];
}

export function variableNamed(fn, name) {
  const found = variablesIn(fn.root.body).find((variable) => variable.name === name);
  assert.ok(found, `no variable ${name}`);
  return found;
}

/** A context that knows only what it is given. Registers hold integers or bytes. */
export function contextWith({ registers = {}, entry = {}, memory = {}, ...rest } = {}) {
  const bytesOf = (value) => (typeof value === 'bigint' ? new Uint8Array(new BigInt64Array([value]).buffer) : value);
  return {
    bias: 0n,
    cfa: undefined,
    frameBase: undefined,
    register: async (number) => bytesOf(registers[number]),
    entryRegister: async (number) => bytesOf(entry[number]),
    parameterValue: async () => undefined,
    readMemory: async (address, length) => bytesOf(memory[address])?.subarray(0, length),
    ...rest,
  };
}
