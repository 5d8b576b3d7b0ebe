// A variable that is passed to a real call is then in the register in which the callee expects that parameter.
import { expressionAt } from '../dwarf/read-location';
import { memo } from '../memo';
import { realCallsOf } from '../points/calls';
import { isRegion } from '../points/gaps';
import type { Event } from '../points/timeline';
import type { Expression } from '../source/model';
import { registerCell } from '../x86/values';
import { plainSighting, type Sighting } from './sighting';
import type { VariableVersions, Version } from './versions';

const passings = new WeakMap<VariableVersions, Map<Version, Event[]>>();

/** The events that pass the variable to a call, by the version that they pass. */
function passingsOf(versions: VariableVersions): Map<Version, Event[]> {
  const isOwn = (given: Expression): boolean =>
    given.kind === 'variable' && given.variable === versions.subject.declared;
  const byVersion = new Map<Version, Event[]>();
  for (const event of versions.timeline.events) {
    if (!isRegion(event.step) && event.step.calls.some((call) => call.arguments.some(isOwn)))
      memo(byVersion, versions.at(event), () => []).push(event);
  }
  return byVersion;
}

export function passedSightings(versions: VariableVersions, version: Version): Sighting[] {
  const { timeline, subject } = versions;
  const { part } = timeline;
  const { kind, size } = subject.variable.type;
  if (subject.piece || !['integer', 'float', 'pointer'].includes(kind) || size > 8) return [];
  return (memo(passings, versions, () => passingsOf(versions)).get(version) ?? []).flatMap((event) => {
    const { step: node, lane } = event;
    if (isRegion(node) || node.calls.length === 0 || lane.from) return [];
    return node.calls.flatMap((call) => {
      const position = call.arguments.findIndex(
        (given) => given.kind === 'variable' && given.variable === subject.declared,
      );
      if (position < 0 || call.callee.kind !== 'name') return [];
      if (
        (versions.changes(node) && !versions.assignsLast(node)) ||
        lane.events.some((other) => other !== event && other.step === node)
      )
        return [];
      return realCallsOf(part, node, call).flatMap(({ index, callee }) => {
        const { parameters } = callee.root;
        const parameter = parameters.length === call.arguments.length ? parameters[position] : undefined;
        const isAlike =
          parameter?.type.kind === kind &&
          parameter.type.size === size &&
          (kind !== 'pointer' || callee.unit.language === 'c');
        const shape =
          isAlike && parameter.location.kind === 'list'
            ? expressionAt(parameter, { address: callee.entry, view: 0 })?.shape
            : undefined;
        return shape?.kind === 'register' &&
          part.code.blockOf(index) === lane.block &&
          (size > 1 || parameter?.type.name === subject.variable.type.name)
          ? [plainSighting(part.whole.values.at(registerCell(shape.register), index, size), size, index)]
          : [];
      });
    });
  });
}
