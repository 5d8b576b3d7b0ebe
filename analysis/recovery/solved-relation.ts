// Works out a counter from a relation that only the solver can prove. The solver is asked last of all: once the value
// is at hand, and would be of use.
import { relationsBySolver } from '../loops/relations';
import { sameBytes } from '../x86/bits';
import { relationFor, valueByRelation } from './loop-relation';
import { bytesOf, type Found, type Query } from './method';

const MAX_ATTEMPTS = 3;
const EVIDENCE = { text: 'The z3 solver proved that the code and the source agree in this for all inputs.' };

/** A value that only confirms the bytes which are `stated` is of no use. */
export async function solvedRelation(query: Query, stated?: Uint8Array): Promise<Found | undefined> {
  const { track, epoch } = query;
  // Until the disturbances are known, the stop itself is being prepared.
  for (let attempt = 0; attempt < MAX_ATTEMPTS && epoch.activation.disturbances; attempt++) {
    const relations = relationsBySolver(track.story.timeline);
    const relation = relationFor(query, relations);
    const found = relation && (await valueByRelation(track, relation, epoch));
    if (!found || (stated && sameBytes(stated, bytesOf(found)!))) return undefined;
    if (await relations.analysis.conjectures!.settle()) return { ...found, evidence: [...found.evidence, EVIDENCE] };
  }
  return undefined;
}
