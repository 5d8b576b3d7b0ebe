import type { DebugProtocol } from '@vscode/debugprotocol';
import { basename } from 'node:path';
import { runtimeAddress } from '../../debugger/program/modules';
import { frameName } from '../../debugger/run/frame-name';
import type { LiveStop } from '../../debugger/run/live-stop';
import { GdbFrame } from '../../debugger/run/snapshot';
import type { StopFrame } from '../../debugger/stop';
import { wholeNumber } from '../arguments';
import type { RequestFamily } from '../family';
import { addressText } from '../presenter';
import type { Session } from '../session';

const MOST_FRAMES_IN_A_REPLY = 10_000;

export function stackRequests(session: Session): RequestFamily {
  function describe({ id, entry }: StopFrame, stop: LiveStop): DebugProtocol.StackFrame {
    const frame = { id, name: frameName(entry), line: 0, column: 0 };
    if (entry.kind === 'gap') return { ...frame, presentationHint: 'label' };
    const pc = entry.kind === 'tail-call' ? runtimeAddress(entry.loaded, entry.address) : entry.machineFrame.pc;
    const module = stop.machine.program.modules.containing(pc);
    const code = { ...frame, instructionPointerReference: addressText(pc), moduleId: module?.id };
    if (entry.kind !== 'foreign') {
      // Some code belongs to no line. Its function is then the nearest true thing to show.
      const position = entry.position ?? entry.scope.instance.declaration;
      if (position) return { ...code, ...session.present.position(position.file.path, position.line, position.column) };
    }
    const { path, line } =
      entry.kind === 'foreign' && entry.machineFrame instanceof GdbFrame ? entry.machineFrame.description : {};
    if (path !== undefined && line !== undefined) return { ...code, ...session.present.position(path, line) };
    const isNameless = module && frame.name.startsWith('0x');
    return {
      ...code,
      name: isNameless ? `${frame.name} in ${basename(module.path)}` : frame.name,
      presentationHint: 'subtle',
    };
  }

  return {
    capabilities: { supportsDelayedStackTraceLoading: true },
    handlers: {
      async threads(): Promise<DebugProtocol.ThreadsResponse['body']> {
        const { engine } = session;
        if (!engine?.debuggee || engine.phase === 'ended') return { threads: [] };
        const { threads, modules } = engine.debuggee;
        const after = engine.phase !== 'stopped' ? 'resume' : engine.stopped.cause.reason === 'step' ? 'step' : 'stop';
        return { threads: await threads.list(modules.process?.inferior, after) };
      },
      async stackTrace(args: DebugProtocol.StackTraceArguments): Promise<DebugProtocol.StackTraceResponse['body']> {
        const { stop } = session.requireEngine().stopped;
        const start = wholeNumber(args.startFrame ?? 0, 'startFrame');
        const count = Math.min(wholeNumber(args.levels ?? 0, 'levels') || Infinity, MOST_FRAMES_IN_A_REPLY);
        const frames = await stop.frames(wholeNumber(args.threadId, 'threadId'), start, count);
        // Counting the rest would mean unwinding it. Without a total, a client asks until a page comes short.
        const isLastPage = frames.length < count && (frames.length > 0 || start === 0);
        return {
          stackFrames: frames.map((frame) => describe(frame, stop)),
          totalFrames: isLastPage ? start + frames.length : undefined,
        };
      },
    },
  };
}
