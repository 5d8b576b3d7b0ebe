// `candor dap` alone, as a bundle that loads sooner than that of main.ts.
import { exitWith, statusOf } from './command';
import { dap } from './dap';

exitWith(statusOf('dap', () => dap(process.argv.slice(3))));
