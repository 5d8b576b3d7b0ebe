import type { DebugProtocol } from '@vscode/debugprotocol';
import { UserError } from '../../debugger/errors';
import type { Direction } from '../../debugger/stepping/route';
import type { StepTarget } from '../../debugger/stepping/step';
import { stepInTargets } from '../../debugger/stepping/targets';
import { wholeNumber } from '../arguments';
import type { RequestContext, RequestFamily } from '../family';
import type { Session } from '../session';

class TargetHandle {
  constructor(
    readonly thread: number,
    readonly target: StepTarget,
  ) {}
}

export function executionRequests(session: Session): RequestFamily {
  function step(direction: Direction, args: DebugProtocol.NextArguments, target?: StepTarget): void {
    const request = { direction, byInstruction: args.granularity === 'instruction', target };
    session.requireEngine().resume(wholeNumber(args.threadId, 'threadId'), request);
  }

  return {
    capabilities: {
      supportsSteppingGranularity: true,
      supportsStepInTargetsRequest: true,
      supportsExceptionInfoRequest: true,
    },
    handlers: {
      continue(args: DebugProtocol.ContinueArguments): DebugProtocol.ContinueResponse['body'] {
        session.requireEngine().resume(wholeNumber(args.threadId, 'threadId'));
        return { allThreadsContinued: true };
      },
      next: (args: DebugProtocol.NextArguments) => step('over', args),
      stepOut: (args: DebugProtocol.StepOutArguments) => step('out', args),
      stepIn(args: DebugProtocol.StepInArguments, context: RequestContext) {
        if (args.targetId === undefined) return step('in', args);
        const handle = context.stop().handle(args.targetId);
        if (!(handle instanceof TargetHandle) || handle.thread !== args.threadId) {
          throw new UserError('"targetId" must come from "stepInTargets" for this thread.');
        }
        step('in', args, handle.target);
      },
      pause: (args: DebugProtocol.PauseArguments) =>
        session.requireEngine().pause(wholeNumber(args.threadId, 'threadId')),
      async stepInTargets({
        frameId,
      }: DebugProtocol.StepInTargetsArguments): Promise<DebugProtocol.StepInTargetsResponse['body']> {
        const { stop } = session.requireEngine().stopped;
        const frame = await stop.frame(frameId);
        const [top] = await stop.frames(frame.thread, 0, 1);
        const targets = top?.id === frameId ? await stepInTargets(stop.machine.program, frame) : [];
        return {
          targets: targets.map(({ name, target }) => ({
            id: stop.addHandle(new TargetHandle(frame.thread, target)),
            label: name,
          })),
        };
      },
      exceptionInfo({ threadId }: DebugProtocol.ExceptionInfoArguments): DebugProtocol.ExceptionInfoResponse['body'] {
        const { cause } = session.requireEngine().stopped;
        if (cause.reason !== 'exception' || cause.thread !== threadId) {
          throw new UserError(`Thread ${threadId} is not stopped at a signal or an exception.`);
        }
        const { id, description, isSignal } = cause.exception;
        return { exceptionId: id, description, breakMode: 'always', details: isSignal ? undefined : { typeName: id } };
      },
    },
  };
}
