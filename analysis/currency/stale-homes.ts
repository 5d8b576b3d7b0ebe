import { memo } from '../memo';
import type { Moment } from '../points/place-in-source';
import type { Activation } from '../recovery/activation';
import type { Slot } from '../x86/stack-slots';
import { doubtAboutHome } from './memory-home';
import type { Doubt } from './reasons';
import { expressionsOf } from './subject';
import { storyOf } from './track';
import type { Disturbance } from './verdict';

interface StaleHome {
  readonly slot: Slot;
  readonly doubt: Doubt;
}

const known = new WeakMap<Moment, readonly StaleHome[]>();

function staleHomesAt({ timeline, spot }: Moment, index: number): StaleHome[] {
  const story = storyOf(timeline);
  const { slots } = timeline.part.whole.values;
  return [...story.subjects.all].flatMap((subject): StaleHome[] => {
    if (!subject.declared?.escapes.length || subject.variable.isStatic) return [];
    const offsets = expressionsOf(subject.variable).flatMap(({ shape }) =>
      shape.kind === 'memory' ? (slots.statedOffsetAt(index, shape.base, shape.offset) ?? []) : [],
    );
    const slot = offsets.map((offset) => ({ offset, size: subject.size })).find((home) => slots.isExposed(home));
    const track = slot && story.trackOf(subject);
    const doubt = track && doubtAboutHome(track, track.versions.at(spot), slot, index);
    return doubt ? [{ slot, doubt }] : [];
  });
}

/** The variables of a calling frame whose memory is in doubt, since a callee may look at them through a pointer. */
export function staleHomes({ moments, place, around }: Activation): Disturbance[] {
  const { cfa } = around.context;
  if (cfa === undefined || around.state !== 'calling') return [];
  return moments
    .flatMap((moment) => memo(known, moment, () => staleHomesAt(moment, place.index)))
    .map(({ slot, doubt }) => ({
      ...doubt,
      state: 'suspect',
      isMissing: true,
      range: { address: cfa + BigInt(slot.offset), size: slot.size },
    }));
}
