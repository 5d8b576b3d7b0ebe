// Plans the taps of one build.
import { isAggregate, variablesOf } from '../../currency/subject';
import type { DebugFunction, Instance } from '../../dwarf/model';
import { positionAt } from '../../frames/inline-chain';
import type { FunctionModel } from '../../points/function-model';
import { partsOf } from '../../source/parts';
import { identityOf } from '../../tracing/own-code';
import type { Reading } from '../../tracing/taps';
import { RAX } from '../../x86/registers';
import { overlap } from '../../x86/stack-slots';
import type { Catalog } from '../catalog';
import { CopyPlan } from './copy-plan';
import { isAddressCast } from '../expressions';
import { tapMachineValues } from './machine-values';
import { tapOptimizedCode } from './optimized-code';
import { tapPlainCode } from './plain-code';
import type { Local, Plan } from './plan';

const [RSI, RDI] = [4, 5];
/** The registers whose product is the size. */
const ALLOCATORS = new Map([
  ...['malloc', '_Znwm', '_Znam'].map((name): [string, number[]] => [name, [RDI]]),
  ['calloc', [RDI, RSI]],
  ['realloc', [RSI]],
  ['aligned_alloc', [RSI]],
]);

export function tapFunction(plan: Plan, catalog: Catalog, model: FunctionModel, instances: readonly Instance[]): void {
  const locals = localsOf(catalog, model);
  for (const instance of instances) {
    const source = model.sourceOf(instance);
    if (!source) {
      // Most constructors, destructors and operators without source are those that the compiler wrote.
      if (instance.declaration && !isSpecialMember(instance)) plan.unread.add(instance);
      continue;
    }
    try {
      const copy = new CopyPlan(plan, catalog, model, instance, source, locals);
      for (const node of source.nodes) {
        if (node.expressions.flatMap(partsOf).some((part) => isAddressCast(part, copy)))
          plan.addressDependent.add(copy.statementOf(node));
      }
      tapCopy(copy);
      copy.finish();
    } catch {
      // A failed analysis costs this function its check, never the run.
      plan.unread.add(instance);
      for (const node of source.nodes) plan.uncounted.add(catalog.statementOf(instance, node));
    }
  }
}

function isSpecialMember({ name, qualifiedName }: Instance): boolean {
  return /^(~|operator=$)/.test(name) || qualifiedName.replace(/<.*>/, '').endsWith(`${name}::${name}`);
}

function tapCopy(copy: CopyPlan): void {
  const { model, instance } = copy;
  const timeline = model.timelineOf(instance);
  if (timeline) tapOptimizedCode(copy, timeline);
  else if (!model.debug.isOptimized && model.code.isComplete) tapPlainCode(copy);
  else throw new Error(`The flow of ${instance.name} is not known.`);
  tapMachineValues(copy);
}

function localsOf(catalog: Catalog, { debug, code, values }: FunctionModel): Local[] {
  // Far enough into the function for its frame to be set up, as locations that count from a register assume.
  const inBody = code.instructions.findIndex(({ flow, memory }) => flow === 'call' || memory !== undefined);
  const locals = debug.instances.flatMap((instance) =>
    variablesOf(instance).flatMap(({ name, location, type, declaration }) => {
      const shape = location.kind === 'fixed' ? location.expression.shape : undefined;
      const offset =
        shape?.kind === 'memory' ? values.slots.statedOffsetAt(inBody, shape.base, shape.offset) : undefined;
      if (offset === undefined || type.size === 0) return [];
      return [
        {
          offset,
          size: type.size,
          isAggregate: isAggregate(type),
          object: catalog.objectNamed(name, `${identityOf(instance)} ${declaration?.line}`),
        },
      ];
    }),
  );
  // Variables of different scopes may share a slot, whose address then stands for neither.
  return locals.filter((local) =>
    locals.every((other) => !overlap(local, other) || (other.object === local.object && other.offset === local.offset)),
  );
}

/** A block on the heap is known by the line that allocated it, and by how many that line had allocated before. */
export function tapAllocations(plan: Plan, catalog: Catalog, { debug, code }: FunctionModel): void {
  code.instructions.forEach((instruction, index) => {
    const factors = instruction.flow === 'call' ? ALLOCATORS.get(code.calleeName(instruction) ?? '') : undefined;
    if (!factors) return;
    const read = (register: number): Reading => ({ kind: 'register', register });
    const object = catalog.objectNamed(...blockName(debug, instruction.address));
    plan.add({ owner: debug, index, when: 'before' }, factors.map(read), { kind: 'allocating' });
    plan.add({ owner: debug, index, when: 'after' }, [read(RAX)], { kind: 'allocated', object });
  });
}

function blockName(debug: DebugFunction, address: number): [name: string, distinction: string] {
  const { instance } = debug.scopeAt(address);
  return [`the block from ${instance.name}:${positionAt(debug, address)?.line ?? '?'}`, identityOf(instance)];
}
