// A variable's life as a bar beside the function's lines. Each state has a pattern and a word, as well as a colour.
import type { Explanation } from '../../adapter/dap/data/explanation';
import type { LineLink } from '../pages/document';
import { markup, type Html } from '../pages/html';

type Life = NonNullable<Explanation['life']>;
type Look = 'held' | 'lost' | 'recovered' | 'stale' | 'unassigned' | 'absent';

interface Row {
  readonly line: number;
  readonly look: Look;
  /** Empty on a line that only continues the bar. */
  readonly word: string;
  readonly isNow: boolean;
  readonly assigns: boolean;
}

const WORDS: Readonly<Record<Look, string>> = {
  held: 'held',
  lost: 'lost',
  recovered: 'recovered',
  stale: 'stale',
  unassigned: 'not yet set',
  absent: '',
};

const LOOK_NOW: Readonly<Record<Explanation['state'], Look>> = {
  current: 'held',
  recovered: 'recovered',
  noncurrent: 'stale',
  suspect: 'stale',
  nonresident: 'lost',
  uninitialized: 'unassigned',
};

const CONTEXT_LINES = 3;

function rowsOf(life: Life, now: number | undefined, state: Explanation['state']): Row[] {
  const known = new Map(life.lines.map((entry) => [entry.line, entry]));
  const lastKnown = life.lines.at(-1)?.line ?? 0;
  const rows: Row[] = [];
  let look: Look = 'absent';
  for (let line = life.firstLine; line <= life.lastLine; line++) {
    const entry = known.get(line);
    look = entry?.state ?? (line > lastKnown ? 'absent' : look);
    const row = { line, look, word: entry ? WORDS[look] : '', isNow: line === now, assigns: entry?.assigns ?? false };
    const word = state === 'suspect' ? 'maybe stale' : WORDS[LOOK_NOW[state]];
    rows.push(row.isNow ? { ...row, look: LOOK_NOW[state], word } : row);
  }
  return rows;
}

/** In a long function, only the lines near something that happens to the variable are shown. */
function nearEvents(rows: readonly Row[]): readonly Row[] {
  const isEvent = (row: Row, index: number): boolean => row.isNow || row.assigns || row.look !== rows[index - 1]?.look;
  const events = rows.map(isEvent);
  return rows.filter((_, index) =>
    events.slice(Math.max(0, index - CONTEXT_LINES), index + CONTEXT_LINES + 1).includes(true),
  );
}

export function lifePicture(
  { life, frame, state }: Explanation,
  source: readonly string[],
  link: LineLink,
): Html | undefined {
  if (!life) return undefined;
  const rows = nearEvents(rowsOf(life, frame?.line, state)).map(({ line, look, word, isNow, assigns }, index, all) => {
    const next = all[index + 1]?.line ?? life.lastLine + 1;
    return markup`
      <tr class="${look}" aria-current="${isNow ? 'step' : 'false'}">
        <td class="now">${isNow && 'now ▶'}</td>
        <td class="bar"></td>
        <td class="word">${word}</td>
        <th scope="row">${link(line, String(line))}</th>
        <td class="code"><code>${source[line - 1]}</code>${assigns && markup` <span class="sets">← sets ${life.variable}</span>`}</td>
      </tr>
      ${next > line + 1 && markup`<tr class="${look}"><td></td><td class="bar"></td><td></td><td></td><td class="skipped">⋮ ${next - line - 1} more</td></tr>`}`;
  });
  return markup`
    <h2>The life of <code>${life.variable}</code></h2>
    <table class="life" aria-label="The state of the variable before each line runs">${rows}</table>
    <p class="note">
      Each word is the state before its line runs. <b>Held</b>: the program has the value.
      <b>Lost</b>: it does not, and Candor tries to recover the value when the program stops there.
    </p>`;
}
