import assert from 'node:assert/strict';
import fc from 'fast-check';
import { decodeLine, quote } from '../../adapter/gdb/mi';

const seeded = { seed: 7, numRuns: 500 };
const hostileUnit = fc.constantFrom(...'"\\\n\r\t {}[],=^~é漢😀07n\x1b');
const text = fc.oneof(fc.string({ unit: hostileUnit }), fc.string({ unit: 'grapheme' }));

/** As gdb writes a string: bytes outside printable ASCII in octal. */
function cString(value) {
  const escape = (byte) => {
    if (byte === 34 || byte === 92) return `\\${String.fromCharCode(byte)}`;
    if (byte === 10) return '\\n';
    return byte < 32 || byte > 126 ? `\\${byte.toString(8).padStart(3, '0')}` : String.fromCharCode(byte);
  };
  return `"${[...Buffer.from(value)].map(escape).join('')}"`;
}

function encode(value) {
  if (typeof value === 'string') return cString(value);
  if (Array.isArray(value)) return `[${value.map(encode).join(',')}]`;
  const fields = Object.entries(value).map(([name, item]) => `${name}=${encode(item)}`);
  return `{${fields.join(',')}}`;
}

describe('MI text', () => {
  it('decodes any nesting of tuples, lists and strings', () => {
    const { tree } = fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 3 },
        text,
        fc.array(tie('tree'), { maxLength: 3 }),
        fc.dictionary(fc.constantFrom('a', 'thread-id', 'b_c'), tie('tree'), { noNullPrototype: true }),
      ),
    }));
    const property = fc.property(tree, (value) => {
      assert.deepEqual(decodeLine(`12^done,value=${encode(value)},last="1"`), {
        kind: 'result',
        token: 12,
        name: 'done',
        fields: { value, last: '1' },
      });
    });
    fc.assert(property, seeded);
  });

  it('keeps the spaces and backslashes of stream text', () => {
    const property = fc.property(text, (value) => {
      assert.deepEqual(decodeLine(`~${cString(value)}`), { kind: 'console', text: value });
    });
    fc.assert(property, seeded);
  });

  it('reads a tuple of bare strings as a list', () => {
    assert.deepEqual(decodeLine('=breakpoint-modified,script={"a","b"}').fields, { script: ['a', 'b'] });
  });

  it('passes on what is not MI, and never throws', () => {
    assert.deepEqual(decodeLine('*** stack smashing ***'), { kind: 'stray', text: '*** stack smashing ***\n' });
    const property = fc.property(fc.string({ unit: hostileUnit }), (tail) => {
      assert.notEqual(decodeLine(`^done,${tail}`), undefined);
    });
    fc.assert(property, seeded);
  });

  it('quotes any text onto one line', () => {
    fc.assert(
      fc.property(text, (value) => !/[\n\r]/.test(quote(value))),
      seeded,
    );
  });
});
