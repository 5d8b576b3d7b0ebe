import type { DebugProtocol } from '@vscode/debugprotocol';
import { activationHolding } from '../../debugger/breakpoints/activation';
import type { BreakpointRequest, WatchedMemory } from '../../debugger/breakpoints/breakpoint';
import { messageOf, UserError } from '../../debugger/errors';
import { throughReference } from '../../debugger/values/access';
import { addressOf, byteSizeOf } from '../../debugger/values/datum';
import { isAbsent } from '../../debugger/values/standing';
import { list, text, wholeNumber } from '../arguments';
import { findItem } from '../data/evaluate';
import type { RequestContext, RequestFamily } from '../family';
import type { Session } from '../session';
import { replaceBreakpoints, triggerOf } from './breakpoints';

type InfoArguments = DebugProtocol.DataBreakpointInfoArguments;

const ACCESS_TYPES: DebugProtocol.DataBreakpointAccessType[] = ['write', 'read', 'readWrite'];
const MOST_WATCHED_BYTES = 65_536;
/** Address, size, the activation or `-`, and the name. */
const DATA_ID = /^(\d{1,20}) ([1-9]\d{0,4}) (?:-|(\d+):(\d+):(\d+)) (.*)$/s;

export function dataBreakpointRequests(session: Session): RequestFamily {
  async function memoryOf(args: InfoArguments, context: RequestContext): Promise<WatchedMemory> {
    const { stop } = session.requireEngine().stopped;
    if (args.asAddress) {
      if (!/^(0x[\da-f]{1,16}|\d{1,19})$/i.test(args.name)) throw new UserError('Give an address, such as 0x404028.');
      return { address: BigInt(args.name), size: wholeNumber(args.bytes ?? 1, 'bytes'), name: args.name };
    }
    const { frame, load, name, expression } = await findItem(args, context);
    const { value, standing } = await throughReference(frame, await load(frame));
    const address = isAbsent(standing) ? undefined : addressOf(value);
    if (!address) throw new UserError(`${name} is not in memory here, and only memory can be watched.`);
    const activation = await activationHolding(stop.machine, frame.frame.thread, address);
    return {
      address,
      size: wholeNumber(args.bytes ?? byteSizeOf(value), 'bytes'),
      name: expression ?? name,
      activation,
    };
  }

  return {
    capabilities: { supportsDataBreakpoints: true, supportsDataBreakpointBytes: true },
    handlers: {
      async dataBreakpointInfo(
        args: InfoArguments,
        context: RequestContext,
      ): Promise<DebugProtocol.DataBreakpointInfoResponse['body']> {
        try {
          const memory = await memoryOf(args, context);
          if (memory.size === 0 || memory.size > MOST_WATCHED_BYTES)
            throw new UserError('Watch from 1 byte to 64 KiB.');
          return { dataId: idOf(memory), description: memory.name, accessTypes: ACCESS_TYPES, canPersist: false };
        } catch (error) {
          return { dataId: null, description: messageOf(error) };
        }
      },
      setDataBreakpoints({ breakpoints }: DebugProtocol.SetDataBreakpointsArguments) {
        return replaceBreakpoints(session, 'data', list(breakpoints, 'breakpoints').map(dataRequest));
      },
    },
  };
}

function idOf({ address, size, activation: owner, name }: WatchedMemory): string {
  return `${address} ${size} ${owner ? `${owner.thread}:${owner.cfa}:${owner.returnAddress}` : '-'} ${name}`;
}

function dataRequest({ dataId, accessType = 'write', ...trigger }: DebugProtocol.DataBreakpoint): BreakpointRequest {
  const [, address, size, thread, cfa, returnAddress, name = ''] = DATA_ID.exec(text(dataId, 'dataId')) ?? [];
  if (address === undefined || !ACCESS_TYPES.includes(accessType)) {
    return { kind: 'invalid', problem: 'A data breakpoint needs an id and an access type from "dataBreakpointInfo".' };
  }
  const activation =
    cfa && returnAddress
      ? { thread: Number(thread), cfa: BigInt(cfa), returnAddress: BigInt(returnAddress) }
      : undefined;
  const memory = { address: BigInt(address), size: Number(size), name, activation };
  return { kind: 'data', memory, access: accessType, ...triggerOf(trigger) };
}
