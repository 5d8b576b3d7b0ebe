import type { DebugProtocol } from '@vscode/debugprotocol';
import { resolve } from 'node:path';
import type { BreakpointRequest, Trigger } from '../../debugger/breakpoints/breakpoint';
import { list, optionalText, text, wholeNumber } from '../arguments';
import type { RequestFamily } from '../family';
import type { Session } from '../session';

const EXCEPTION_FILTERS: DebugProtocol.ExceptionBreakpointsFilter[] = [
  { filter: 'throw', label: 'C++: on throw' },
  { filter: 'catch', label: 'C++: on catch' },
].map((filter) => ({
  ...filter,
  supportsCondition: true,
  conditionDescription: "A regular expression for the exception's type",
}));

export function triggerOf({ condition, hitCondition, logMessage }: Trigger): Trigger {
  return {
    condition: optionalText(condition, 'condition'),
    hitCondition: optionalText(hitCondition, 'hitCondition'),
    logMessage: optionalText(logMessage, 'logMessage'),
  };
}

export async function replaceBreakpoints(
  session: Session,
  group: string,
  requests: readonly BreakpointRequest[],
): Promise<{ breakpoints: DebugProtocol.Breakpoint[] }> {
  const breakpoints = session.breakpoints.replace(group, requests);
  await session.engine?.applyBreakpoints();
  for (const breakpoint of breakpoints) session.announcedBreakpoints.add(breakpoint);
  return { breakpoints: breakpoints.map((breakpoint) => session.present.breakpoint(breakpoint)) };
}

export function breakpointRequests(session: Session): RequestFamily {
  return {
    capabilities: {
      supportsConditionalBreakpoints: true,
      supportsHitConditionalBreakpoints: true,
      supportsLogPoints: true,
      supportsFunctionBreakpoints: true,
      supportsInstructionBreakpoints: true,
      supportsBreakpointLocationsRequest: true,
      supportsExceptionFilterOptions: true,
      exceptionBreakpointFilters: EXCEPTION_FILTERS,
    },
    handlers: {
      setBreakpoints({ source, breakpoints, lines }: DebugProtocol.SetBreakpointsArguments) {
        const path = resolve(text(source.path, 'source.path'));
        const { lineOffset, columnOffset } = session.present;
        const wanted: readonly DebugProtocol.SourceBreakpoint[] =
          breakpoints ?? list(lines, 'lines').map((line) => ({ line }));
        const requests = list(wanted, 'breakpoints').map(({ line, column, ...trigger }): BreakpointRequest => ({
          kind: 'line',
          path,
          line: wholeNumber(line, 'line') - lineOffset,
          column: column === undefined ? undefined : Math.max(wholeNumber(column, 'column') - columnOffset, 1),
          ...triggerOf(trigger),
        }));
        return replaceBreakpoints(session, path, requests);
      },
      setFunctionBreakpoints({ breakpoints }: DebugProtocol.SetFunctionBreakpointsArguments) {
        const requests = list(breakpoints, 'breakpoints').map(({ name, ...trigger }): BreakpointRequest =>
          /^[^\n\r]*\S[^\n\r]*$/.test(text(name, 'name'))
            ? { kind: 'function', name, ...triggerOf(trigger) }
            : { kind: 'invalid', problem: 'Give the name of one function, on one line.' },
        );
        return replaceBreakpoints(session, 'function', requests);
      },
      setInstructionBreakpoints({ breakpoints }: DebugProtocol.SetInstructionBreakpointsArguments) {
        return replaceBreakpoints(session, 'instruction', list(breakpoints, 'breakpoints').map(instructionRequest));
      },
      setExceptionBreakpoints({ filters, filterOptions }: DebugProtocol.SetExceptionBreakpointsArguments) {
        const options: DebugProtocol.ExceptionFilterOptions[] = [
          ...list(filters, 'filters').map((filterId) => ({ filterId })),
          ...list(filterOptions, 'filterOptions'),
        ];
        const requests = options.map(({ filterId, condition }): BreakpointRequest =>
          filterId === 'throw' || filterId === 'catch'
            ? { kind: 'exception', event: filterId, types: optionalText(condition, 'condition') }
            : { kind: 'invalid', problem: 'The exception filters are "throw" and "catch".' },
        );
        return replaceBreakpoints(session, 'exception', requests);
      },
      breakpointLocations: (args: DebugProtocol.BreakpointLocationsArguments) => breakpointLocations(session, args),
    },
  };
}

function instructionRequest({
  instructionReference,
  offset = 0,
  ...trigger
}: DebugProtocol.InstructionBreakpoint): BreakpointRequest {
  const isAddress = /^(0x[\da-f]{1,16}|\d{1,19})$/i.test(instructionReference) && Number.isSafeInteger(offset);
  const address = isAddress ? BigInt(instructionReference) + BigInt(offset) : -1n;
  if (address < 0n)
    return { kind: 'invalid', problem: 'An instruction breakpoint needs an address, such as 0x401000.' };
  return { kind: 'instruction', address, ...triggerOf(trigger) };
}

async function breakpointLocations(
  session: Session,
  args: DebugProtocol.BreakpointLocationsArguments,
): Promise<DebugProtocol.BreakpointLocationsResponse['body']> {
  const engine = session.requireEngine();
  const { lineOffset } = session.present;
  const matches = engine.sources.matcher(resolve(text(args.source.path, 'source.path')));
  const firstLine = wholeNumber(args.line, 'line');
  const lastLine = wholeNumber(args.endLine ?? firstLine, 'endLine');
  const found = new Map<string, { line: number; column: number }>();
  for (const module of engine.ownModules()) {
    for (const position of await engine.analyzer.breakablePositions(
      module,
      matches,
      firstLine - lineOffset,
      lastLine - lineOffset,
    )) {
      const { line, column } = session.present.position(position.file.path, position.line, position.column);
      const isBefore = line === firstLine && column < (args.column ?? 0);
      const isAfter = line === lastLine && column > (args.endColumn ?? Infinity);
      if (!isBefore && !isAfter) found.set(`${line}:${column}`, { line, column });
    }
  }
  return {
    breakpoints: [...found.values()].sort((left, right) => left.line - right.line || left.column - right.column),
  };
}
