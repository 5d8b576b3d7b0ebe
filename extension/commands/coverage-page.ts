// The page of Show Coverage.
import { basename } from 'node:path';
import { type Html, markup } from '../pages/html';
import { documentOf, lineLinks } from '../pages/document';
import { countText } from '../text/counts';

type Measures = Readonly<Record<'compiler' | 'withEntryValues' | 'recovered', number>>;

interface Figures {
  readonly variables: number;
  readonly percent: Measures & { readonly stale: number };
}

/** What is used here of `candor coverage --json`. */
export interface Coverage extends Record<'total' | 'parameters' | 'locals', Figures> {
  readonly binary: string;
  readonly histogram: readonly (Measures & { readonly covered: string })[];
  readonly worstFunctions: readonly (Figures & {
    readonly name: string;
    readonly file: string | null;
    readonly line: number | null;
  })[];
  readonly functions: { readonly optimized: number; readonly analyzed: number };
  readonly notes: readonly string[];
}

const percentText = (percent: number): string => `${(Math.floor(percent * 10 + 1e-6) / 10).toFixed(1)}%`;

const HEADINGS = markup`<th scope="col">As compiled</th><th scope="col">With callers' help</th><th scope="col">Recovered</th>`;

function figuresRow(title: Html | string, { variables, percent }: Figures): Html {
  const shares = [percent.compiler, percent.withEntryValues, percent.recovered, percent.stale];
  const cells = shares.map((share) => markup`<td>${variables > 0 ? percentText(share) : '-'}</td>`);
  return markup`<tr><th scope="row">${title}</th><td>${countText(variables)}</td>${cells}</tr>`;
}

function figuresTable(name: string, rows: readonly Html[]): Html {
  return markup`<table class="figures ${name}"><tr><td></td><th scope="col">Variables</th>${HEADINGS}<th scope="col">Stale</th></tr>${rows}</table>`;
}

function histogramOf({ histogram }: Coverage): Html {
  const most = Math.max(1, ...histogram.map(({ recovered }) => recovered));
  const rows = histogram.map(({ covered, compiler, withEntryValues, recovered }) => {
    const counts = [compiler, withEntryValues, recovered].map((count) => markup`<td>${countText(count)}</td>`);
    return markup`<tr><th scope="row">${covered}</th>${counts}<td><progress max="${most}" value="${recovered}" aria-hidden="true"></progress></td></tr>`;
  });
  return markup`<table class="figures histogram"><tr><td></td>${HEADINGS}</tr>${rows}</table>`;
}

export function coveragePage(coverage: Coverage, styleSheet: string): string {
  const { binary, total, parameters, locals, worstFunctions, functions, notes } = coverage;
  const worst = worstFunctions.map((each) =>
    figuresRow(lineLinks(each.file ?? undefined)(each.line ?? 1, each.name), each),
  );
  const checked = `${countText(functions.analyzed)} of ${countText(functions.optimized)} optimized functions were checked against their source.`;
  const body = markup`<h1>In ${basename(binary)}, a debugger can read a variable for ${percentText(total.percent.withEntryValues)} of its scope. After recovery it is ${percentText(total.percent.recovered)}.</h1>
${figuresTable('summary', [figuresRow('Parameters', parameters), figuresRow('Locals', locals), figuresRow('Total', total)])}
<p>Some values can be read only if the caller recorded its arguments. Stale locations give a wrong value; recovery corrects or removes them. At a stop, Candor recovers more than is counted here.</p>
${worst.length > 0 && markup`<h2>Worst functions</h2>${figuresTable('worst', worst)}`}
<h2>Variables by share covered</h2>${histogramOf(coverage)}
${[...(functions.optimized > 0 ? [checked] : []), ...notes].map((note) => markup`<p>${note}</p>`)}`;
  return documentOf(`Coverage of ${basename(binary)}`, body, styleSheet);
}
