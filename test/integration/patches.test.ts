import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { machineFunctionOf } from '../../analysis/x86/machine-function';
import { CORPUS } from '../bench/corpus';
import { build } from '../bench/expectations';
import { closeProbed, Probed, RAX, RCX, RDI, register, type Mode } from '../support/probed';
import { compile, describeCompilers, requireFiles } from '../support/programs';

const FLAGS = register(49);
const MANY_READS = [RAX, RCX, RDI, register(7), register(17), { kind: 'stack', offset: -8, size: 6 } as const];

function passings(compiler?) {
  return compile('probes/passings.c', { compiler, flags: ['-pthread'] });
}

function probeChurn(program: Probed) {
  const probes = [...program.everyInstruction('mix', ...MANY_READS), ...program.everyInstruction('churn', RDI)];
  program.probes.want('test', probes);
  return probes;
}

describeCompilers('patched programs', (compiler) => {
  afterEach(closeProbed);

  for (const subject of CORPUS) {
    it(`${subject.name} prints the same with hundreds of probes`, async function () {
      requireFiles(this, subject.files);
      const binary = build(subject, compiler, subject.level);
      const program = await Probed.launch(binary, '', 'auto');
      const places = [...program.module.units()]
        .flatMap(({ functions }) => functions)
        .flatMap((owner) => machineFunctionOf(owner).instructions)
        .filter(({ address }) => program.module.frameRuleAt(address));
      const spacing = Math.ceil(places.length / 700);
      const chosen = places.filter((_, index) => index % spacing === 0);
      program.probes.want(
        'test',
        chosen.map(({ address }) => program.probeAt(address, [RAX])),
      );
      assert.equal((await program.run()).reason, 'exited-normally');
      assert.ok(program.probes.counts.patched >= 200, `only ${program.probes.counts.patched} were patched`);
      assert.equal(program.output, execFileSync(binary, { encoding: 'latin1' }));
    });
  }

  it('throws, catches and long-jumps through probed calls', async () => {
    const binary = compile('probes/throws.cpp', { compiler });
    const program = await Probed.launch(binary, '', 'auto');
    const probes = ['risky', 'guarded', 'main'].flatMap((name) => program.everyInstruction(name, RAX));
    program.probes.want('test', probes);
    assert.equal((await program.run()).reason, 'exited-normally');
    assert.ok(program.probes.counts.patched > probes.length / 2);
    assert.equal(program.output, execFileSync(binary, { encoding: 'latin1' }));
  });

  it('records what traps record', async () => {
    const record = async (mode: Mode) => {
      const program = await Probed.launch(passings(compiler), 'churn 20', mode);
      const probes = program.everyInstruction('churn', ...MANY_READS, FLAGS).slice(0, -1);
      program.probes.want('test', probes);
      await program.breakAt(program.instructionsOf('churn').find(({ flow }) => flow === 'return').address);
      await program.run();
      assert.equal(program.probes.counts.patched > probes.length / 2, mode === 'auto');
      const frame = await program.frame();
      const histories = await Promise.all(probes.map(({ address }) => program.probes.history(frame, address)));
      return histories
        .flatMap(({ captures }, index) => captures.map((capture) => ({ index, capture })))
        .sort((a, b) => a.capture.time - b.capture.time)
        .map(({ index, capture }) => [index, ...probes[index].reads.map((read) => capture.read(read).join())]);
    };
    const trapped = await record('trap');
    assert.ok(trapped.length > 60);
    assert.deepEqual(await record('auto'), trapped);
  });
});

describe('patches', () => {
  afterEach(closeProbed);

  it('are undone from every instruction of a stub', async () => {
    const state = async (program: Probed) => {
      const { 'register-values': values } = await program.gdb.mi(
        '-data-list-register-values',
        'x',
        ...Array(18).keys(),
      );
      return JSON.stringify(values);
    };
    const atChurn = async (mode: Mode) => {
      const program = await Probed.launch(passings(), 'churn 1000', mode);
      await program.gdb.console('tbreak *churn');
      await program.run();
      return program;
    };
    const [plain, program] = [await atChurn('trap'), await atChurn('auto')];
    // With the flags read everywhere, stubs must keep them exactly.
    const probes = [...program.everyInstruction('churn', RDI, FLAGS), ...program.everyInstruction('mix', RDI, FLAGS)];
    program.probes.want('test', probes);
    const passed = [];
    let expected = await state(plain);
    for (let steps = 1; steps < 100; steps++) {
      await program.run(`stepi ${steps}`);
      const actual = await state(program);
      for (let behind = 0; expected !== actual; behind++, expected = await state(plain)) {
        assert.ok(behind < steps, `after ${steps} steps the registers are ${actual}`);
        passed.push(Number((await plain.number('$pc')) - plain.loaded.bias));
        await plain.run('stepi');
      }
      const frame = await program.frame();
      const own = probes.filter(
        ({ owner }) => owner === program.module.functionAt(Number(frame.pc - program.loaded.bias)),
      );
      const histories = await Promise.all(own.map(({ address }) => program.probes.history(frame, address)));
      const recorded = histories
        .flatMap(({ captures }, index) => captures.map(({ time }) => ({ time, address: own[index].address })))
        .filter(({ time }) => histories.every(({ completeSince }) => time > completeSince))
        .sort((a, b) => a.time - b.time)
        .map(({ address }) => address);
      const path = passed.filter((address) => own.some((probe) => probe.address === address));
      const sinceEntry = path.slice(
        path.includes(own[0].address) && frame.pc - program.loaded.bias !== BigInt(own[0].address)
          ? path.lastIndexOf(own[0].address)
          : path.length,
      );
      assert.ok(recorded.length >= sinceEntry.length);
      assert.deepEqual(recorded, path.slice(path.length - recorded.length));
    }
    assert.ok(passed.length > 80);
  });

  it('never show in memory or in a paused thread, and let a breakpoint in', async () => {
    const program = await Probed.launch(passings(), 'spin 2', 'auto');
    const probes = probeChurn(program);
    const { start, end } = program.functionNamed('mix').ranges[0];
    await program.gdb.console('tbreak puts');
    await program.run();
    for (let pauses = 0; pauses < 25; pauses++) {
      await program.arm();
      const stop = await program.untilStop(async () => {
        await program.gdb.mi('-exec-continue');
        await sleep(5);
        await program.gdb.mi('-exec-interrupt');
      });
      assert.equal(stop['signal-name'], 'SIGINT');
      for (const thread of [1, 2, 3])
        assert.match((await program.functionNames(thread)).join(), /^(mix,)?(churn,)?churn_until_done|puts|fflush/);
    }
    const { memory } = await program.gdb.mi(
      '-data-read-memory-bytes',
      BigInt(start) + program.loaded.bias,
      end - start,
    );
    assert.equal(memory[0].contents, Buffer.from(program.module.bytesAt(start, end - start)).toString('hex'));

    await program.breakAt(probes[2].address);
    assert.equal((await program.run()).reason, 'breakpoint-hit');
    await program.gdb.console('delete');
    await program.gdb.console('set var is_done = 1');
    assert.equal((await program.run()).reason, 'exited-normally');
  });

  it('are safe under signal handlers that run them too, and unwind from there', async () => {
    const program = await Probed.launch(passings(), 'timer', 'auto');
    const probes = probeChurn(program);
    await program.breakAt('rest');
    let stop;
    for (let stops = 0; (stop = await program.run()).reason === 'breakpoint-hit'; stops++) {
      const names = await program.functionNames();
      assert.ok(
        names.includes('<signal handler called>') && names.at(-1) === 'main' && !names.includes('??'),
        names.join(),
      );
      // New runs must not cover the place that the handler returns to.
      program.probes.want(
        'test',
        probes.filter((_, index) => (index + stops) % 3 === 0),
      );
    }
    assert.equal(stop.reason, 'exited-normally');
  });

  it('cover no padding that has a probe of its own', async () => {
    const program = await Probed.launch(passings(), 'churn 3', 'auto');
    const instructions = program.instructionsOf('mix');
    const index = instructions.findIndex(({ flow }) => flow === 'return');
    assert.equal(instructions[index + 1].mnemonic, 'nop');
    const [last, padding] = [index, index + 1].map((at) => program.probeAt(instructions[at].address));
    // The breakpoint leaves the return no room before it.
    await program.breakAt(instructions[index - 1].address);
    await program.gdb.console('ignore 1 100');
    program.probes.want('test', [last, padding]);
    assert.equal((await program.run()).reason, 'exited-normally');
  });

  it('start afresh when old probes have used up the room for records', async () => {
    const program = await Probed.launch(passings(), 'count 100', 'auto');
    await program.breakAt('visit');
    let trapped = 0;
    for (let round = 0; round < 70; round++) {
      program.probes.clear('test');
      await program.arm();
      await program.probes.disarm();
      // Each is new, and takes 4 MB of a block.
      const call = program.callProbe('count', 0, RDI, { kind: 'stack', offset: -200 - round, size: 200 });
      program.probes.want('test', [call]);
      await program.run();
      trapped += 1 - program.probes.counts.patched;
      assert.deepEqual((await program.seen(call, 1)).values, [100 + round]);
    }
    assert.equal(trapped, 1);
  });

  for (const isRunning of [false, true]) {
    it(`leave an attached program when gdb ends while it ${isRunning ? 'runs' : 'is stopped'}`, async () => {
      const child = spawn(passings(), ['spin', '1']);
      try {
        await once(child.stdout, 'data');
        const mappings = () => readFileSync(`/proc/${child.pid}/maps`, 'utf8');
        const before = mappings();
        const program = await Probed.attach(passings(), child.pid);
        probeChurn(program);
        const memory = openSync(`/proc/${child.pid}/mem`, 'r+');
        const { start, end } = program.functionNamed('mix').ranges[0];
        const isOriginal = () => {
          const code = Buffer.alloc(end - start);
          readSync(memory, code, 0, code.length, BigInt(start) + program.loaded.bias);
          return code.equals(program.module.bytesAt(start, end - start));
        };
        await program.arm();
        await program.gdb.mi('-exec-continue');
        assert.ok(!isOriginal());
        if (!isRunning) await program.untilStop(() => program.gdb.mi('-exec-interrupt'));
        await program.gdb.close();
        assert.ok(isOriginal());
        if (!isRunning) assert.equal(mappings(), before);
        closeSync(memory);
        await sleep(50);
        assert.match(readFileSync(`/proc/${child.pid}/status`, 'utf8'), /State:\s+R/);
      } finally {
        child.kill('SIGKILL');
      }
    });
  }
});
