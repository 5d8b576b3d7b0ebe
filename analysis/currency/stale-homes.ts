import type { Activation } from '../recovery/activation';
import { doubtAboutHome } from './memory-home';
import { expressionsOf } from './subject';
import { storyOf } from './track';
import type { Disturbance } from './verdict';

/** The variables of a calling frame whose memory is in doubt, since a callee may look at them through a pointer. */
export function staleHomes({ moments, place, model, around }: Activation): Disturbance[] {
  const { cfa } = around.context;
  if (cfa === undefined || around.state !== 'calling') return [];
  return moments.flatMap(({ timeline, spot }) => {
    const story = storyOf(timeline);
    return [...story.subjects.all].flatMap((subject): Disturbance[] => {
      if (!subject.declared?.escapes.length || subject.variable.isStatic) return [];
      const offsets = expressionsOf(subject.variable).flatMap(({ shape }) =>
        shape.kind === 'memory' ? (model.values.slots.statedOffsetAt(place.index, shape.base, shape.offset) ?? []) : [],
      );
      const slot = offsets
        .map((offset) => ({ offset, size: subject.size }))
        .find((home) => model.values.slots.isExposed(home));
      const track = slot && story.trackOf(subject);
      const doubt = track && doubtAboutHome(track, track.versions.at(spot), slot, place.index);
      return doubt
        ? [
            {
              ...doubt,
              state: 'suspect',
              isMissing: true,
              range: { address: cfa + BigInt(slot.offset), size: slot.size },
            },
          ]
        : [];
    });
  });
}
