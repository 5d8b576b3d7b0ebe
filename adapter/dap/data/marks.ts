// `candor/marks`: the lines of a frame's function that have no code, ran early or have yet to run.
import type { DebugProtocol } from '@vscode/debugprotocol';
import type { LineMark } from '../../../analysis/marks/line-marks';
import { wholeNumber } from '../arguments';
import type { RequestContext, RequestFamily } from '../family';

/** Lines count from 1. */
export interface Marks {
  readonly source?: DebugProtocol.Source;
  readonly marks: readonly LineMark[];
}

async function marks(args: { frameId?: number }, context: RequestContext): Promise<Marks> {
  const stop = context.stop();
  const { entry } = await stop.frame(wholeNumber(args.frameId, 'frameId'));
  const file = 'scope' in entry ? (entry.scope.instance.declaration ?? entry.position)?.file : undefined;
  return file && 'scope' in entry
    ? { source: context.source(file.path), marks: await stop.analyzer.marks(entry) }
    : { marks: [] };
}

export const marksFamily: RequestFamily = { capabilities: {}, handlers: { 'candor/marks': marks } };
