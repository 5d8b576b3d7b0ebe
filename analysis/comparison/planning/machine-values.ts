// Taps for values that need no variable's location: what a statement stores, returns, or passes to printf.
import type { FileAddress, Scope } from '../../dwarf/model';
import type { FlowNode } from '../../source/model';
import { calleeNameOf, isRecursive } from '../../tracing/own-code';
import type { Reading } from '../../tracing/taps';
import type { Instruction, MemoryOperand } from '../../x86/instruction';
import { RAX, RSP, XMM0 } from '../../x86/registers';
import { overlap } from '../../x86/stack-slots';
import type { CopyPlan } from './copy-plan';
import { textOf } from '../expressions';
import { Basis } from './plan';
import type { Scalar } from '../values/scalars';

const EVEX_PREFIX = 0x62;
const ARGUMENT_REGISTERS = [5, 4, 1, 2, 8, 9];
const VECTOR_ARGUMENTS = 8;
/** How many arguments come before the format, and how many more the fortified form takes. */
const PRINTERS: Readonly<Record<string, readonly [number, number]>> = {
  printf: [0, 1],
  fprintf: [1, 1],
  dprintf: [1, 1],
  sprintf: [1, 2],
  snprintf: [2, 2],
};

export function tapMachineValues(copy: CopyPlan): void {
  copy.model.code.instructions.forEach((instruction, index) => {
    const node = copy.nodes[index];
    if (!node || node.isCompound || !copy.isOwn(index)) return;
    if (instruction.stores) tapStore(copy, node, instruction, index);
    if (instruction.flow === 'call' || instruction.flow === 'jump') tapPrinted(copy, node, instruction, index);
  });
  tapResult(copy);
}

/** A store that was moved may take the line of its new neighbours. */
function isToOtherGlobal(
  { model, instance }: CopyPlan,
  { stores: [target] }: FlowNode,
  memory: MemoryOperand,
): boolean {
  const symbol = memory.base === 'rip' ? model.code.module.symbolAt(memory.displacement) : undefined;
  if (!symbol || target?.kind !== 'name') return false;
  const isGlobal = instance.owner.unit.globals.some(
    ({ name, type }) => name === target.name && type.kind !== 'reference',
  );
  return isGlobal && !symbol.name.startsWith('_Z') && symbol.name.replace(/\..*/, '') !== target.name;
}

/** clang keeps a static variable that only ever has two values as 0 or 1, and describes it by a formula. */
function isEncoded({ model, instance }: CopyPlan, { stores: [target] }: FlowNode, address: FileAddress): boolean {
  if (target?.kind !== 'name') return false;
  const variables = [...instance.owner.unit.globals];
  for (let scope: Scope | undefined = model.debug.scopeAt(address); scope; scope = scope.parent)
    variables.push(...scope.variables.filter(({ isStatic }) => isStatic));
  return variables.some(
    ({ name, location }) =>
      name === target.name &&
      location.kind === 'fixed' &&
      location.expression.shape.kind === 'computed' &&
      !location.expression.isThreadLocal,
  );
}

/** For `flags |= 32`, compilers change just the one byte of a global. */
function widened({ model }: CopyPlan, { mnemonic, memory }: Instruction, { size }: Scalar): MemoryOperand | undefined {
  const isNarrowed = memory?.base === 'rip' && memory.size < size && /^(and|x?or)$/.test(mnemonic);
  const global = isNarrowed ? model.code.module.symbolAt(memory.displacement) : undefined;
  return global?.size === size ? { ...memory!, displacement: global.address, size } : undefined;
}

/** The bytes are read back afterwards, which a masked store would not allow. */
function tapStore(copy: CopyPlan, node: FlowNode, instruction: Instruction, index: number): void {
  const { writes, mnemonic, address } = instruction;
  const { code, values } = copy.model;
  const channel = copy.storedBy(node);
  if (!channel || !instruction.memory || instruction.memory.isExotic) return;
  const memory = widened(copy, instruction, channel.scalar) ?? instruction.memory;
  if (isToOtherGlobal(copy, node, memory) || isEncoded(copy, node, address)) return;
  // The rest of the frame holds scalar variables, which have channels of their own, and spills.
  const slot = values.slots.accesses.get(index);
  const isMember = slot && copy.locals.some((local) => local.isAggregate && overlap(local, slot));
  if (!isMember && (slot || (memory.base === RSP && memory.index === undefined))) return;
  const isMasked = /mask|scatter|compress|^bt/.test(mnemonic) || code.module.bytesAt(address, 1)?.[0] === EVEX_PREFIX;
  if (isMasked || writes.some((register) => register === memory.base || register === memory.index)) return;
  if (memory.size % channel.scalar.size !== 0 || ![1, 2, 4, 8, 16, 32].includes(memory.size)) return;
  const words = Array.from({ length: Math.ceil(memory.size / 8) }, (_, word): Reading => {
    const place = { ...memory, displacement: memory.displacement + 8 * word };
    return { kind: 'memory', place, size: Math.min(8, memory.size) };
  });
  copy.store(
    { index, when: 'after' },
    [{ kind: 'address', place: memory }, ...words],
    channel,
    memory.size / channel.scalar.size,
  );
}

/** What each conversion of a format takes, as far as that is plain. */
function conversionsOf(format: string): Scalar[] {
  const scalars: Scalar[] = [];
  for (const [, flags, length, letter] of format.matchAll(/%([-+ #'\d.*$]*)([hlLjzt]*)(.)/g)) {
    if (letter === '%') continue;
    if (/[*$]/.test(flags!) || length === 'L' || !/[diouxXceEfFgGaAsp]/.test(letter!)) break;
    if (/[efga]/i.test(letter!)) scalars.push({ kind: 'float', size: 8 });
    else if (/[sp]/.test(letter!)) scalars.push({ kind: 'pointer', size: 8 });
    else scalars.push({ kind: /[dic]/.test(letter!) ? 'signed' : 'unsigned', size: /[ljzt]/.test(length!) ? 8 : 4 });
  }
  return scalars;
}

function tapPrinted(copy: CopyPlan, node: FlowNode, instruction: Instruction, index: number): void {
  const symbol = copy.model.code.calleeName(instruction) ?? '';
  const name = symbol.replace(/^__(\w+)_chk$/, '$1');
  if (!Object.hasOwn(PRINTERS, name)) return;
  const [before, fortified] = PRINTERS[name]!;
  const [call, another] = node.calls.filter((each) => each.callee.kind === 'name' && calleeNameOf(each) === name);
  const format = call?.arguments[before];
  if (!call || another || format?.kind !== 'literal') return;
  let [general, vector] = [before + 1 + (symbol === name ? 0 : fortified), 0];
  conversionsOf(format.text).forEach((scalar, position) => {
    const argument = call.arguments[before + 1 + position];
    const register =
      scalar.kind !== 'float' ? ARGUMENT_REGISTERS[general++] : vector < VECTOR_ARGUMENTS ? XMM0 + vector++ : undefined;
    if (!argument || register === undefined || scalar.kind === 'pointer') return;
    const text = textOf(argument);
    const channel = copy.channelOf(
      node,
      'argument',
      text.includes('...') ? `argument ${before + 2 + position} of ${name}` : text,
      scalar,
    );
    copy.value({ index, when: 'before' }, [{ kind: 'register', register }], {
      cell: copy.cellFor(node, channel),
      basis: Basis.machine,
    });
  });
}

/** An optimizer may drop the result of a function whose callers it all knows, or gather a recursion's in a loop. */
function returnsByConvention({ model: { debug, code }, source, instance }: CopyPlan): boolean {
  const symbol = code.module.symbolAt(debug.entry);
  const isKept =
    debug.unit.compiler === 'gcc' || (symbol !== undefined && 'isGlobal' in symbol && symbol.isGlobal === true);
  return !debug.isOptimized || (isKept && !isRecursive(instance, source) && symbol?.name.includes('.') === false);
}

function tapResult(copy: CopyPlan): void {
  const { instance, source, model } = copy;
  const channel = instance.caller || !returnsByConvention(copy) ? undefined : copy.result;
  if (!channel) return;
  const cell = copy.cellFor(source.entry, channel);
  const reading: Reading = { kind: 'register', register: channel.scalar.kind === 'float' ? XMM0 : RAX };
  model.code.instructions.forEach(({ flow }, index) => {
    if (flow === 'return') copy.value({ index, when: 'before' }, [reading], { cell, basis: Basis.machine });
  });
}
