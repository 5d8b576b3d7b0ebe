// Runs the source through the iterations of a pass, from the state of the first. The program does not move: what the
// iterations assign and store is kept beside it, and what cannot be worked out stays unknown.
import { mayWriteMemory } from '../currency/aliases';
import { lineOf } from '../currency/reasons';
import { storyOf } from '../currency/track';
import type { Disturbance } from '../currency/verdict';
import { isRegion } from '../points/gaps';
import type { Epoch } from '../recovery/epoch';
import { environmentOf, stateAt } from '../recovery/source-state';
import { edgeTaken, type Environment, executeNode } from '../source/evaluate';
import type { FlowNode, SourceVariable } from '../source/model';
import { isMasked, type Pass } from './passes';

/** The source just before one execution of the pass's statement. */
export interface Replayed {
  /** Only those assigned since the replay began. */
  readonly variables: ReadonlyMap<SourceVariable, Uint8Array | undefined>;
  /** The stores since then, which the code has yet to do or has done for later iterations too. */
  readonly stores: readonly Disturbance[];
}

export interface PassReplay {
  /** By iteration, from 0, for those that run the statement. */
  readonly visits: ReadonlyMap<number, Replayed>;
  /** Of so many iterations it is known whether they do. */
  readonly followed: number;
}

const MAX_STATEMENTS = 2000;

function environmentAfter(base: Environment, { variables, stores }: Replayed): Environment {
  return {
    ...base,
    valueOf: async (variable) => (variables.has(variable) ? variables.get(variable) : base.valueOf(variable)),
    readMemory: async (address, size) => {
      const last = stores.findLast(
        ({ range }) =>
          !range || (range.address < address + BigInt(size) && address < range.address + BigInt(range.size)),
      );
      if (!last) return base.readMemory(address, size);
      return last.range?.address === address && last.range.size === size ? last.expected?.bytes : undefined;
    },
  };
}

/** Back to the top of the first iteration, where nothing is known of what the statements on the way here assign. */
function rewound({ moment, loop }: Pass): [FlowNode, Replayed] | undefined {
  const { flow, source } = moment.timeline.part;
  const earlier = new Set(flow.previous(moment.node!));
  for (const node of earlier) if (node.id !== loop.header) for (const other of flow.previous(node)) earlier.add(other);
  const variables = new Map(
    [...earlier].flatMap(({ assignments }) => assignments.map(({ variable }) => [variable, undefined] as const)),
  );
  return [...earlier].some(mayWriteMemory) ? undefined : [source.nodes[loop.header]!, { variables, stores: [] }];
}

async function replay(pass: Pass, epoch: Epoch): Promise<PassReplay> {
  const { moment, event, loop, inFlight } = pass;
  const story = storyOf(moment.timeline);
  const visits = new Map<number, Replayed>();
  const start = event.lane.events.findLast(({ offset, step }) => offset <= event.offset && !isRegion(step));
  // With a loop inside, one iteration would come to the statement many times.
  if (!start || moment.timeline.part.flow.shape.loopOf(moment.node!.id) !== loop) return { visits, followed: 0 };
  const base = environmentOf(stateAt(story, start, epoch), []);
  const escaped = [...story.subjects.all].filter(({ declared }) => declared?.escapes.length);
  const first = isMasked(pass)
    ? rewound(pass)
    : ([start.step as FlowNode, { variables: new Map(), stores: [] }] as const);
  if (!first) return { visits, followed: 0 };
  let [node, state]: readonly [FlowNode | undefined, Replayed] = first;
  let iteration = 0;
  for (let steps = 0; node && loop.members.has(node.id) && iteration < inFlight && steps < MAX_STATEMENTS; steps++) {
    if (node === moment.node) visits.set(iteration, state);
    const environment = environmentAfter(base, state);
    const { assigned, stores } = await executeNode(node, environment);
    const variables = new Map(state.variables);
    for (const subject of escaped)
      if (story.trackOf(subject).versions.clobbers(node)) variables.set(subject.declared!, undefined);
    for (const [variable, value] of assigned) variables.set(variable, value?.bytes);
    const reason = `line ${lineOf(node)} stores there in an earlier iteration of this pass`;
    const isOpaque = node.calls.length > 0 || node.hasUnknownEffects;
    const done = [...stores, ...(isOpaque ? [undefined] : [])].map((store): Disturbance => {
      const range =
        store?.address !== undefined && store.size ? { address: store.address, size: store.size } : undefined;
      const expected = range && store?.bytes && { bytes: store.bytes, method: 'recomputed' as const };
      return { range, state: 'suspect', reason, expected };
    });
    state = { variables, stores: [...state.stores, ...done] };
    node = (await edgeTaken(node, environment))?.to;
    if (node?.id === loop.header) iteration++;
  }
  return { visits, followed: iteration };
}

export function replayOfPass(pass: Pass, epoch: Epoch): Promise<PassReplay> {
  return epoch.cached(pass, () => replay(pass, epoch));
}
