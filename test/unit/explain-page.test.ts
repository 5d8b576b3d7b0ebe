import assert from 'node:assert/strict';
import { pageOf } from '../../extension/explain/page';

const HOSTILE = `<img src=x onerror="alert('1')">`;

function page(text: string, lastLine = 3) {
  const lines = Array.from({ length: lastLine }, (_, index) => ({
    line: index + 1,
    state: 'held' as const,
    assigns: index === 0,
  }));
  const explanation = {
    name: text,
    summary: text,
    value: text,
    state: 'suspect' as const,
    parts: [],
    evidence: [
      { text, line: 1 },
      { text: `${text} line 2 ${text}`, line: 2 },
    ],
    frame: { name: text, source: { path: `/${text}.c` }, line: lastLine },
    life: { variable: text, firstLine: 1, lastLine, lines },
  };
  const listings = [{ title: text, address: '0x10', instructions: [{ address: '0x10', instruction: text }] }];
  return pageOf({ explanation, source: [text], listings }, '');
}

const tagsOf = (html: string) => html.match(/<[^>]*>/g)!.map((tag) => tag.replace(/"[^"]*"/g, '""'));

describe('the page of Explain This Value', () => {
  it("shows the program's text as text", () => {
    assert.deepEqual(tagsOf(page(HOSTILE)), tagsOf(page('total')));
    assert.match(page(HOSTILE), /<h1>&#60;img/);
  });

  it('allows no script and no download', () => {
    assert.match(page('total'), /Content-Security-Policy" content="default-src 'none'; style-src 'nonce-[\w-]+'"/);
  });

  it('folds the lines of a long function in which nothing happens', () => {
    const html = page('total', 5000);
    assert.equal(html.match(/scope="row"/g)!.length, 8);
    assert.match(html, /⋮ 4992 more/);
    assert.match(html, /maybe stale/);
  });
});
