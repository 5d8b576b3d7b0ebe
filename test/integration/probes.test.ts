import assert from 'node:assert/strict';
import { constants } from 'node:os';
import { shortRun } from '../../adapter/debugger/probes/short-run';
import { closeProbed, Probed, RAX, RCX, RDI, RSI, type Mode } from '../support/probed';
import { compile } from '../support/programs';

const range = (first, length) => Array.from({ length }, (_, index) => first + index);

for (const mode of ['trap', 'auto'] as Mode[]) {
  describe(`the value pool, with probes: ${mode}`, () => {
    afterEach(closeProbed);

    async function launch(args) {
      const program = await Probed.launch(compile('probes/passings.c', { flags: ['-pthread'] }), args, mode);
      await program.breakAt('rest');
      return program;
    }

    /** In `count`: its entry with the first value, and the call in its loop with each value. */
    async function counting(args) {
      const program = await launch(args);
      const [entry, call] = [program.entryProbe('count', RDI), program.callProbe('count', 0, RDI)];
      program.probes.want('test', [entry, call]);
      return { program, entry, call };
    }

    it('keeps the passings of a frame in order, and shows gdb no breakpoint', async () => {
      const { program, entry, call } = await counting('count 4');
      assert.equal((await program.run()).bkptno, '1');
      assert.equal(program.probes.counts.patched, mode === 'auto' ? 2 : 0);
      const [entered, called] = [await program.seen(entry, 1), await program.seen(call, 1)];
      assert.deepEqual([entered.values, called.values], [[100], [100, 101, 102, 103]]);
      const times = [entered.completeSince, ...entered.times, ...called.times];
      assert.ok(times.every((time, index) => index === 0 || time > times[index - 1]));
      assert.equal((await program.gdb.console('info breakpoints')).match(/^-?\d+ /gm).length, 1);

      await program.run();
      assert.deepEqual((await program.seen(call, 1)).values, [100, 101, 102, 103, 500, 501]);
      const again = await program.seen(entry, 1);
      assert.equal(again.values.at(-1), 500);
      assert.equal(again.values.length === 2, again.completeSince < entered.times[0]);
      assert.equal((await program.seen(program.entryProbe('visit'), 1)).state, 'unwatched');
    });

    it('says since when it is complete after dropping old passings', async () => {
      const { program, entry, call } = await counting('count 600');
      await program.run();
      const { values, times, completeSince } = await program.seen(call, 1);
      assert.ok(values.length >= 250);
      assert.deepEqual(values, range(700 - values.length, values.length));
      assert.equal(completeSince, times[0] - 1);
      assert.deepEqual((await program.seen(entry, 1)).values, [100]);
    });

    it('does not vouch for the time before a probe or a read was added', async () => {
      const { program, entry, call } = await counting('count 2');
      program.probes.want('test', [call]);
      await program.run();
      const wider = { ...call, reads: [RSI] };
      program.probes.want('later', [entry, wider]);
      await program.run();
      const [entered, called] = [await program.seen(entry, 1), await program.seen(call, 1)];
      assert.deepEqual([entered.values, called.values], [[500], [100, 101, 500, 501]]);
      assert.ok(entered.completeSince >= called.times[1] && entered.completeSince < entered.times[0]);
      assert.deepEqual(
        called.captures.map((capture) => capture.read(RSI) !== undefined),
        [false, false, true, true],
      );
    });

    it("keeps an outer activation's captures through deep recursion", async () => {
      const program = await launch('descend 1000');
      const entry = program.entryProbe('descend', RDI);
      program.probes.want('test', [entry]);
      await program.run();
      for (const depth of [0, 1, 500, 1000])
        assert.deepEqual((await program.seen(entry, 1001 - depth)).values, [depth]);
    });

    it('keeps threads apart, also when one inherits the stack of another', async () => {
      const { program, call } = await counting('threads');
      const firsts = [];
      while ((await program.run()).reason === 'breakpoint-hit') {
        const { values } = await program.seen(call, 1);
        assert.deepEqual(values, range((program.thread - 1) * 1000, 5));
        firsts.push(values[0]);
      }
      assert.deepEqual(firsts.sort(), [1000, 2000, 3000, 4000]);
    });

    it("counts a passing at a user's breakpoint only once the thread has left", async () => {
      const { program, call } = await counting('count 3');
      await program.breakAt(call.address);
      for (const passed of [0, 1, 2]) {
        await program.run();
        assert.deepEqual((await program.seen(call)).values, range(100, passed));
      }
      await program.gdb.console('delete 2');
      await program.run();
      assert.deepEqual((await program.seen(call, 1)).values, range(100, 3));
    });

    it('counts a passing once when a signal comes as the thread leaves a trap', async () => {
      const { program, call } = await counting('urgent');
      await program.breakAt(call.address);
      await program.run();
      await program.gdb.console('python import os, signal; os.kill(gdb.selected_inferior().pid, signal.SIGURG)');
      await program.run();
      assert.deepEqual((await program.seen(call)).values, [100]);
    });

    it('keeps the registers when a signal comes as gdb steps over a rip-relative instruction', async () => {
      const program = await launch('urgent');
      const { address } = program.instructionsOf('visit').find(({ memory }) => memory?.base === 'rip');
      program.probes.want('test', [program.probeAt(address)]);
      await program.breakAt(address);
      await program.gdb.console('handle SIGURG stop');
      await program.run();
      const registers = () => program.gdb.console('info registers rax rcx rdx rbx rsi rdi rbp rip');
      const before = await registers();
      await program.gdb.console('python import os, signal; os.kill(gdb.selected_inferior().pid, signal.SIGURG)');
      assert.equal((await program.run())['signal-name'], 'SIGURG');
      assert.equal(await registers(), before);
    });

    it('captures as it steps by instructions', async () => {
      const { program, call } = await counting('count 3');
      await program.gdb.console('tbreak *count');
      await program.run();
      for (let steps = 0; (await program.functionNames())[0] !== 'rest'; steps++) {
        assert.ok(steps < 100);
        await program.run('stepi', 'instruction');
      }
      assert.deepEqual((await program.seen(call, 1)).values, range(100, 3));
    });

    it('counts each passing once when short runs and others take turns', async () => {
      const program = await launch('straight 1');
      const probes = program.everyInstruction('go_straight', RDI);
      program.probes.want('test', probes);
      await program.breakAt('go_straight');
      await program.run();
      for (let next = 2; next < probes.length; next += 2) {
        const isShort = next % 6 !== 0;
        if (!isShort) await program.breakAt(probes[next].address);
        await (isShort ? program.runShortTo(probes[next].address) : program.run());
        assert.equal(program.probes.counts.isShort, isShort);
        const seen = await Promise.all(probes.map((probe) => program.seen(probe)));
        assert.deepEqual(
          seen.map(({ values }) => values.length),
          probes.map((_, index) => Number(index < next)),
        );
      }
    });

    it('keeps every probe in place when a handler could run unseen during a short run', async () => {
      const program = await launch('urgent');
      const entry = program.entryProbe('on_urgent', RDI);
      program.probes.want('test', [entry]);
      await program.breakAt('visit');
      await program.breakAt(program.instructionsOf('on_urgent').at(-1).address);
      await program.run();
      const [, second, third] = program.instructionsOf('visit');
      await program.gdb.console('handle SIGURG stop');
      await program.runShortTo(second.address);
      assert.equal(program.probes.counts.isShort, true);
      await program.gdb.console('handle SIGURG nostop noprint');
      await program.gdb.console('python import os, signal; os.kill(gdb.selected_inferior().pid, signal.SIGURG)');
      await program.runShortTo(third.address);
      assert.deepEqual((await program.seen(entry)).values, [constants.signals.SIGURG]);
    });

    it('takes no run for short that may call, return, loop or repeat', async () => {
      const program = await launch('count 1');
      const whole = (name, ends) => {
        const owner = program.functionNamed(name);
        const addresses = program
          .instructionsOf(name)
          .flatMap((each) => (ends.includes(each.flow) ? each.address : []));
        return shortRun(owner, owner.entry, new Set(addresses));
      };
      assert.equal(whole('visit', ['return']).size, program.instructionsOf('visit').length);
      assert.ok(whole('count', ['return', 'call']));
      for (const name of ['count', 'fill', 'add_up']) assert.equal(whole(name, ['return']), undefined, name);
      assert.equal(whole('visit', []), undefined);
    });

    it('counts a repeated string instruction once', async () => {
      const program = await launch('fill');
      const { address } = program.instructionsOf('fill').find(({ mnemonic }) => mnemonic === 'stosb');
      program.probes.want('test', [program.probeAt(address, [RCX])]);
      await program.breakAt(program.instructionsOf('fill').at(-1).address);
      await program.run();
      await program.run();
      assert.deepEqual((await program.seen(program.probeAt(address, [RCX]))).values, [5, 6]);
    });

    it('stops a crash at its own instruction, which has not been passed', async () => {
      const program = await launch('crash');
      const probes = program.everyInstruction('load', RAX);
      program.probes.want('test', probes);
      assert.equal((await program.run())['signal-name'], 'SIGSEGV');
      assert.deepEqual(await program.functionNames(), ['load', 'main']);
      const pc = Number((await program.number('$pc')) - program.loaded.bias);
      const index = probes.findIndex(({ address }) => address === pc);
      const [before, faulting] = [await program.seen(probes[index - 1]), await program.seen(probes[index])];
      assert.ok(Math.max(faulting.completeSince, ...faulting.times) < before.times.at(-1));
      assert.equal((await program.run())['signal-name'], 'SIGSEGV');
    });

    for (const [what, command] of [
      ['changes a variable', 'set var sink = 9'],
      ['changes a register', 'set $r11 = 9'],
    ]) {
      it(`disowns its captures when the user ${what}`, async () => {
        const { program, call } = await counting('count 3');
        await program.run();
        const { times } = await program.seen(call, 1);
        await program.gdb.console(command);
        const after = await program.seen(call, 1);
        assert.ok(after.values.length === 0 && after.completeSince >= times.at(-1));
      });
    }

    it('admits the gap after a run that it was not told of', async () => {
      const { program, call } = await counting('count 3');
      await program.run();
      await program.untilStop(() => program.gdb.console('continue'));
      assert.deepEqual((await program.seen(call, 1)).values, []);
    });

    it(mode === 'trap' ? 'withdraws only the hot probe, for one run' : 'keeps a hot probe', async () => {
      const { program, entry, call } = await counting('count 1000000');
      await program.run();
      const hot = await program.seen(call, 1);
      assert.equal(hot.values?.at(-1) ?? hot.state, mode === 'trap' ? 'withdrawn' : 1000099);
      assert.deepEqual((await program.seen(entry, 1)).values, [100]);
      await program.run();
      assert.deepEqual((await program.seen(call, 1)).values.slice(-2), [500, 501]);
    });

    it('leaves a forked child, and a program that is exec-ed, to run as they would', async () => {
      const other = compile('probes/throws.cpp');
      for (const args of ['fork', `exec ${other}`]) {
        const program = await launch(args);
        await program.gdb.console('delete');
        program.probes.want('test', [...program.everyInstruction('mix'), ...program.everyInstruction('churn')]);
        assert.equal((await program.run()).reason, 'exited-normally');
      }
    });
  });
}
