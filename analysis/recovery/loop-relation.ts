// Works out a loop's counter, a variable derived from it, or a sum in vector lanes, from a relation to machine values.
// Sound because the relation is proved for every lap (analysis/loops), and its inputs are recovered as of this one.
import type { Track } from '../currency/track';
import type { Evidence } from '../currency/verdict';
import type { Version } from '../currency/versions';
import { toBytes, toUnsigned } from '../dwarf/bytes';
import { keyOf } from '../loops/terms/atom';
import type { Proof } from '../loops/proof/grounds';
import { type Input, inputsOf, waysToCompute } from '../loops/inputs';
import { type Relation, type Relations, relationsOf } from '../loops/relations';
import { type Term, termOf } from '../loops/terms/term';
import type { Timeline } from '../points/timeline';
import { slice } from '../x86/bits';
import type { Surroundings } from './activation';
import type { Epoch } from './epoch';
import { machineValueIn } from './machine-value';
import { bytesOf, combined, type Found, type Method, type Provenance, type Query } from './method';

const GROUNDS: Readonly<Record<Proof['ground'], string>> = {
  ended: 'The test at line # shows where its loop ended',
  addresses: 'The addresses that line # uses show which iteration is running',
  exit: "The loop's test at line # shows which iteration is running",
  location: 'Another counter at line # shows which iteration is running',
  effects: 'Line # runs once in each pass through the code, so the passes count the iterations',
};

/** For the planning of probes: what each way of working out the version reads. */
export function inputsOfRelation(
  track: Track,
  version: Version,
  index: number,
  state: Surroundings['state'],
): Input[][] {
  const { timeline } = track.story;
  const relation = relationsOf(timeline).of(track, version, index);
  const bits = track.subject.size * 8;
  return relation ? waysToCompute(timeline, relation.term, bits, index, state).map((term) => inputsOf(term, bits)) : [];
}

async function read(input: Input, epoch: Epoch): Promise<(Provenance & { number: bigint }) | undefined> {
  if ('track' in input) {
    const found = await epoch.valueOf(input.track, input.version);
    const bytes = bytesOf(found);
    return bytes && { ...found!, number: toUnsigned(bytes) };
  }
  const { atom, value, width } = input;
  const found = await machineValueIn(epoch, value, width);
  return (
    found && {
      ...found,
      number: slice(found.bits, atom.kind === 'lane' ? atom.offset : 0, atom.kind === 'lane' ? atom.size : width).value,
    }
  );
}

/** The low bits of a term over laps and machine values. `used` collects where its inputs came from. */
export async function evaluate(
  timeline: Timeline,
  whole: Term,
  bits: number,
  epoch: Epoch,
  used: Provenance[] = [],
): Promise<bigint | undefined> {
  const { state, context } = epoch.activation.around;
  for (const term of waysToCompute(timeline, whole, bits, epoch.index, epoch.crossing ? 'gone' : state)) {
    const inputs = inputsOf(term, bits);
    const known = new Map<string, Provenance & { number: bigint }>();
    for (const input of inputs) {
      const found = await read(input, epoch);
      if (found) known.set(keyOf(input.atom), found);
    }
    const { constant } = term.substituted((atom) => {
      const number = atom.kind === 'bias' || atom.kind === 'cfa' ? context[atom.kind] : known.get(keyOf(atom))?.number;
      return number === undefined ? undefined : termOf(number);
    });
    if (constant === undefined) continue;
    used.push(...known.values());
    return BigInt.asUintN(bits, constant);
  }
  return undefined;
}

function evidenceFor({ term, proofs }: Relation, name: string): Evidence[] {
  return [...proofs.values()].map(({ ground, node }) => {
    const { line } = node.range.start;
    const text = term.has('lane')
      ? `${name} is spread over the lanes of a vector, which were added up as the code after the loop does.`
      : `${GROUNDS[ground].replace('#', `${line}`)}, and ${name} follows from that.`;
    return { text, line };
  });
}

export async function valueByRelation(track: Track, relation: Relation, epoch: Epoch): Promise<Found | undefined> {
  const { size, variable } = track.subject;
  const used: Provenance[] = [];
  const number = await evaluate(track.story.timeline, relation.term, size * 8, epoch, used);
  if (number === undefined) return undefined;
  const own: Provenance = { method: 'loop-relation', evidence: evidenceFor(relation, variable.name) };
  return { ...combined(own, used), value: { kind: 'bytes', bytes: toBytes(number, size) } };
}

export function relationFor({ track, version, epoch }: Query, relations: Relations): Relation | undefined {
  const { timeline } = track.story;
  const { place, moments, around } = epoch.activation;
  // A caller that is taken to be in the next block already is a lap ahead of the registers.
  const isAhead = moments
    .slice(1)
    .some(({ timeline: own, spot }) => own === timeline && !spot.lane.from && spot.lane.block.id === place.towards);
  return around.methods.length > 0 && !isAhead ? relations.of(track, version, epoch.index) : undefined;
}

export const loopRelation: Method = async (query) => {
  const { track, epoch } = query;
  const relation = relationFor(query, relationsOf(track.story.timeline));
  return relation && valueByRelation(track, relation, epoch);
};
