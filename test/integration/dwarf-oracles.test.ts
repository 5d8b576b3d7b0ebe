// The reader against binutils and LLVM, which share no code with it.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { basename } from 'node:path';
import { openModule } from '../../analysis/dwarf/module';
import { SAMPLE, variablesIn } from '../support/dwarf';
import { compile, describeCompilers, hasCommand, requireTool } from '../support/programs';

const DWARFDUMP = hasCommand('llvm-dwarfdump-19') ? 'llvm-dwarfdump-19' : 'llvm-dwarfdump';
const run = (command, ...args) => execFileSync(command, args, { encoding: 'utf8', maxBuffer: 1 << 28, stdio: 'pipe' });
const hex = (text) => parseInt(text, 16);

/** Rows at the address where their sequence ends, or before a restart of the views, describe no instruction. */
function withoutTrailingRows(rows) {
  return rows.filter((row, index) => {
    for (let next = index + 1; rows[next]?.address === row.address && !row.isEnd; next++) {
      if (rows[next].isEnd || rows[next].view === 0) return false;
    }
    return !row.isEnd;
  });
}

function readelfRows(binary) {
  const lines = run('readelf', '-W', '--debug-dump=decodedline', binary).matchAll(
    /^(\S+) +(\d+|-) +0x([0-9a-f]+) *(\d*) *(x?)$/gm,
  );
  return [...lines].map(([, file, line, address, view, statement]) => ({
    address: hex(address),
    view: Number(view),
    isEnd: line === '-',
    text: [basename(file), line, statement === 'x'],
  }));
}

function dwarfdumpRows(binary) {
  const lines = run(DWARFDUMP, '--debug-line', binary).matchAll(
    /^0x([0-9a-f]{16}) +(\d+) +(\d+) +\d+ +\d+ +(\d+) (.*)$/gm,
  );
  return [...lines].map(([, address, line, column, discriminator, flags]) =>
    [hex(address), line, column, discriminator, flags.includes('is_stmt'), flags.includes('prologue_end')].join(),
  );
}

function listedVariables(module) {
  const variables = [...module.units()].flatMap((unit) => unit.functions.flatMap((fn) => variablesIn(fn.root.body)));
  return variables.filter(({ location }) => location.kind === 'list');
}

/** The text between commas that lie outside parentheses. */
function operationsIn(text) {
  return text.replace(/\([^()]*\)/g, '').split(', ');
}

describeCompilers('the DWARF reader agrees with other readers', (compiler) => {
  for (const [title, sources] of [
    ['C', SAMPLE],
    ['C++', 'dwarf/shapes.cpp'],
  ]) {
    for (const version of [4, 5]) {
      describe(`${title}, DWARF ${version}`, () => {
        let binary, module, rows;
        before(function () {
          requireTool(this, DWARFDUMP);
          binary = compile(sources, { compiler, flags: [`-gdwarf-${version}`] });
          module = openModule(binary);
          rows = [...module.units()].flatMap((unit) => unit.rows);
        });
        after(() => assert.deepEqual(module?.problems ?? [], []));

        it('on line rows and views', () => {
          const expected = withoutTrailingRows(readelfRows(binary)).map(({ address, view, text }) =>
            [address, view, ...text].join(),
          );
          const actual = rows.map((row) =>
            [row.address, row.view, basename(row.file.path), row.line, row.isStatement].join(),
          );
          assert.ok(expected.length > 40);
          assert.deepEqual(actual.sort(), expected.sort());
          if (compiler === 'gcc') assert.ok(rows.some(({ view }) => view > 2));
        });

        it('on columns, discriminators and flags', () => {
          const plain = readelfRows(binary);
          const kept = new Set(withoutTrailingRows(plain));
          const expected = dwarfdumpRows(binary).filter((_, index) => kept.has(plain[index]));
          const actual = rows.map((row) =>
            [row.address, row.line, row.column, row.discriminator, row.isStatement, row.isPrologueEnd].join(),
          );
          assert.deepEqual(actual.sort(), expected.sort());
        });

        it('on the ranges and operations of location lists', () => {
          const entries = new Map();
          for (const text of run(DWARFDUMP, '--debug-info', binary).split(/^(?=0x[0-9a-f]{8}:)/m)) {
            const list = [...text.matchAll(/^ +\[0x(\w+), 0x(\w+)\): (.*)$/gm)];
            entries.set(
              hex(text.slice(2, 10)),
              list.map(([, start, end, operations]) => {
                const register = /^DW_OP_reg(\d+) \w+\)?$/.exec(operations)?.[1];
                return [
                  hex(start),
                  hex(end),
                  /decoding error/.test(operations) ? undefined : operationsIn(operations).length,
                  register && Number(register),
                ];
              }),
            );
          }
          const variables = listedVariables(module);
          assert.ok(variables.length > 8);
          for (const { name, die, location } of variables) {
            const expected = entries.get(die.offset);
            const actual = location.entries.map(({ start, end, expression: { operations, shape } }, index) => [
              start.address,
              end.address,
              // LLVM does not decode some of gcc's operations.
              expected[index]?.[2] && operations.length,
              operations.length === 1 ? shape.register : undefined,
            ]);
            assert.deepEqual(actual, expected, name);
          }
        });

        if (compiler === 'gcc') {
          it('on the views of location lists', () => {
            const dump = run('readelf', '-W', '--debug-dump=loc', binary);
            const entries = dump.matchAll(
              /v([0-9a-f]+) v([0-9a-f]+) views at \w+ for:\s+([0-9a-f]{16}) ([0-9a-f]{16}) /g,
            );
            const expected = new Set([...entries].map((match) => match.slice(1).map(hex).join()));
            const actual = listedVariables(module).flatMap(({ location }) =>
              location.entries.map(({ start, end }) => [start.view, end.view, start.address, end.address].join()),
            );
            assert.ok(actual.length > 20);
            assert.deepEqual(
              actual.filter((entry) => !expected.has(entry)),
              [],
            );
            if (title === 'C') assert.equal(new Set(actual).size, expected.size);
          });
        }

        it('on frame rules', () => {
          const dump = run('readelf', '-W', '--debug-dump=frames-interp', binary);
          const rules = [...dump.matchAll(/^([0-9a-f]{16}) (rsp|rbp)\+(\d+) /gm)].filter(([, address]) =>
            module.functionAt(hex(address)),
          );
          assert.ok(rules.length > 8);
          for (const [, address, register, offset] of rules) {
            assert.deepEqual(module.frameRuleAt(hex(address)), {
              register: register === 'rsp' ? 7 : 6,
              offset: Number(offset),
            });
          }
        });
      });
    }
  }
});
