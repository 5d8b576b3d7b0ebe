// The engine's things in the client's terms.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { basename } from 'node:path';
import type { Breakpoint } from '../debugger/breakpoints/breakpoint';
import type { ProgramModule } from '../debugger/program/modules';
import type { Session } from './session';

export function addressText(address: bigint): string {
  return `0x${address.toString(16).padStart(16, '0')}`;
}

export class Presenter {
  constructor(private readonly session: Session) {}

  /** What to add to a line counted from 1 to get the client's. */
  get lineOffset(): number {
    return this.session.client.linesStartAt1 === false ? -1 : 0;
  }

  get columnOffset(): number {
    return this.session.client.columnsStartAt1 === false ? -1 : 0;
  }

  source(buildPath: string): DebugProtocol.Source {
    const { sources } = this.session.requireEngine();
    const path = sources.locate(buildPath);
    const source = { name: basename(path), path };
    return sources.exists(buildPath)
      ? source
      : { ...source, presentationHint: 'deemphasize', origin: 'not on this machine' };
  }

  position(
    buildPath: string,
    line: number,
    byteColumn = 0,
  ): { source: DebugProtocol.Source; line: number; column: number } {
    const { sources } = this.session.requireEngine();
    const column = sources.editorColumn(sources.locate(buildPath), line, Math.max(byteColumn, 1));
    return { source: this.source(buildPath), line: line + this.lineOffset, column: column + this.columnOffset };
  }

  breakpoint({ id, request, status }: Breakpoint): DebugProtocol.Breakpoint {
    const line = request.kind === 'line' ? (status.line ?? request.line) : undefined;
    return {
      id,
      verified: status.isVerified,
      message: status.message,
      line: line === undefined ? undefined : line + this.lineOffset,
      column: status.column === undefined ? undefined : status.column + this.columnOffset,
      instructionReference: request.kind === 'instruction' ? addressText(request.address) : undefined,
    };
  }

  module({ id, path, start, end, isRuntime }: ProgramModule): DebugProtocol.Module {
    return {
      id,
      name: basename(path),
      path,
      isUserCode: !isRuntime,
      addressRange: `${addressText(start)}-${addressText(end)}`,
    };
  }
}
