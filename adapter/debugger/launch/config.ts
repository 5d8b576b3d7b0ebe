// From launch.json attributes to what the engine needs.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import type { ProcessOptions } from '../../gdb/process';
import { UserError } from '../errors';
import type { RequestKind } from './attributes';
import { readEnvFile } from './env-file';
import { shellArguments, splitWords } from './shell';
import { validate, type Attributes } from './validation';

export interface SetupCommand {
  readonly text: string;
  readonly description?: string;
  readonly ignoreFailures?: boolean;
}

export interface SourceMapping {
  readonly buildPath: string;
  readonly editorPath: string;
  readonly useForBreakpoints: boolean;
}

export type Target =
  | { readonly kind: 'launch' }
  | { readonly kind: 'attach'; readonly pid: number }
  | { readonly kind: 'core'; readonly path: string }
  /** The gdbserver already has the process. */
  | { readonly kind: 'served' }
  | { readonly kind: 'custom'; readonly commands: readonly SetupCommand[] };

export interface Logging {
  readonly exceptions: boolean;
  readonly moduleLoad: boolean;
  readonly programOutput: boolean;
  readonly engineLogging: boolean;
  readonly trace: boolean;
  readonly traceResponse: boolean;
}

export interface LaunchConfig {
  readonly request: RequestKind;
  readonly attributes: Attributes;
  /** About attributes that were ignored. */
  readonly notice: string | undefined;
  readonly target: Target;
  readonly server: { readonly address: string; readonly isExtended: boolean } | undefined;
  readonly program: string | undefined;
  /** Shell text, on one line. */
  readonly args: string;
  readonly cwd: string | undefined;
  /** Changes to gdb's own environment; null removes. */
  readonly environment: ReadonlyMap<string, string | null>;
  readonly firstStop: 'connect' | 'main' | undefined;
  /** Whether to start the program if the setup has not. */
  readonly mayRun: boolean;
  /** "Run Without Debugging": breakpoints are not set. */
  readonly noDebug: boolean;
  readonly externalConsole: boolean;
  readonly gdb: ProcessOptions;
  readonly setupCommands: readonly SetupCommand[];
  readonly postRemoteConnectCommands: readonly SetupCommand[];
  readonly sourceMappings: readonly SourceMapping[];
  readonly libraryFolders: readonly string[];
  readonly debuginfod: { readonly timeout: number } | undefined;
  readonly logging: Logging;
  readonly recovery: 'full' | 'static' | 'off';
  readonly probes: 'auto' | 'trap';
}

/** The shapes that `validate` has checked. */
interface Checked {
  program?: string;
  args?: string | string[];
  cwd?: string;
  environment?: { name: string; value?: string | null }[];
  env?: Record<string, string | null>;
  envFile?: string;
  stopAtEntry?: boolean;
  stopOnEntry?: boolean;
  stopAtConnect?: boolean;
  externalConsole?: boolean;
  processId?: number | string;
  coreDumpPath?: string;
  recovery?: LaunchConfig['recovery'];
  probes?: LaunchConfig['probes'];
  sourceFileMap?: Record<string, string | { editorPath: string; useForBreakpoints?: boolean }>;
  additionalSOLibSearchPath?: string;
  debuginfod?: { enabled?: boolean; timeout?: number };
  miDebuggerPath?: string;
  miDebuggerArgs?: string;
  miDebuggerServerAddress?: string;
  useExtendedRemote?: boolean;
  pipeTransport?: {
    pipeProgram: string;
    pipeArgs?: string[];
    pipeCwd?: string;
    pipeEnv?: Record<string, string>;
    debuggerPath?: string;
    quoteArgs?: boolean;
  };
  setupCommands?: SetupCommand[];
  postRemoteConnectCommands?: SetupCommand[];
  customLaunchSetupCommands?: SetupCommand[];
  launchCompleteCommand?: string;
  logging?: Partial<Omit<Logging, 'engineLogging'>> & { engineLogging?: boolean | string };
}

export function parseConfig(request: RequestKind, given: Attributes): LaunchConfig {
  const { attributes, notice } = validate(request, given);
  const checked = attributes as Checked;
  const { pipeTransport, logging, debuginfod, launchCompleteCommand = 'exec-run' } = checked;
  // Paths on the far side of a pipe mean nothing here.
  const pathOf = (path: string | undefined): string | undefined =>
    path === undefined || pipeTransport ? path : localPath(path, checked.cwd);
  const program = pathOf(checked.program);
  const target = targetOf(request, checked, pathOf(checked.coreDumpPath));
  if (program === undefined && (target.kind === 'launch' || target.kind === 'core')) {
    throw new UserError('The configuration has no "program". Set it to the path of the executable.');
  }
  const cwd = checked.cwd !== undefined && !pipeTransport ? localPath(checked.cwd) : checked.cwd;
  const stopsAtMain = checked.stopAtEntry === true || checked.stopOnEntry === true;
  return {
    request,
    attributes,
    notice,
    target,
    server: serverOf(checked),
    program,
    args: shellArguments(checked.args ?? []),
    cwd: cwd ?? (target.kind === 'launch' && program?.startsWith('/') ? dirname(program) : undefined),
    environment: environmentOf(checked),
    firstStop: checked.stopAtConnect || launchCompleteCommand === 'None' ? 'connect' : stopsAtMain ? 'main' : undefined,
    mayRun: target.kind === 'launch' || launchCompleteCommand === 'exec-run',
    noDebug: given.noDebug === true,
    externalConsole: checked.externalConsole ?? false,
    gdb: gdbOptionsOf(checked),
    setupCommands: checked.setupCommands ?? [],
    postRemoteConnectCommands: checked.postRemoteConnectCommands ?? [],
    sourceMappings: Object.entries(checked.sourceFileMap ?? {}).map(([buildPath, to]) => ({
      buildPath,
      editorPath: typeof to === 'string' ? to : to.editorPath,
      useForBreakpoints: typeof to === 'string' || to.useForBreakpoints !== false,
    })),
    libraryFolders: checked.additionalSOLibSearchPath?.split(';').filter((folder) => folder !== '') ?? [],
    debuginfod: debuginfod?.enabled ? { timeout: debuginfod.timeout ?? 30 } : undefined,
    logging: {
      exceptions: logging?.exceptions ?? true,
      moduleLoad: logging?.moduleLoad ?? false,
      programOutput: logging?.programOutput ?? true,
      engineLogging: logging?.engineLogging === true || logging?.engineLogging === 'verbose',
      trace: logging?.trace ?? false,
      traceResponse: logging?.traceResponse ?? false,
    },
    recovery: checked.recovery ?? 'full',
    probes: checked.probes ?? 'auto',
  };
}

/** A relative path is looked for in `cwd`, then where Candor was started. */
function localPath(path: string, cwd?: string): string {
  if (path.startsWith('~/')) return resolve(homedir(), path.slice(2));
  const inCwd = resolve(cwd ?? '.', path);
  return existsSync(inCwd) || !existsSync(path) ? inCwd : resolve(path);
}

function targetOf(request: RequestKind, checked: Checked, corePath: string | undefined): Target {
  if (corePath !== undefined) return { kind: 'core', path: corePath };
  if (checked.customLaunchSetupCommands) return { kind: 'custom', commands: checked.customLaunchSetupCommands };
  if (checked.miDebuggerServerAddress !== undefined && !checked.useExtendedRemote) return { kind: 'served' };
  if (request === 'launch') return { kind: 'launch' };
  const pid = String(checked.processId ?? '').trim();
  if (!/^[1-9]\d{0,8}$/.test(pid)) {
    throw new UserError('"processId" must be the number of a process. Use "${command:pickProcess}" to choose one.');
  }
  return { kind: 'attach', pid: Number(pid) };
}

function serverOf({ miDebuggerServerAddress: address, useExtendedRemote }: Checked): LaunchConfig['server'] {
  if (address === undefined) return undefined;
  // gdb would run an address that starts with "|" as a shell command.
  if (!/^[\w.:/[\]%@-]+$/.test(address)) {
    throw new UserError('"miDebuggerServerAddress" must be HOST:PORT, or the path of a socket or serial device.');
  }
  return { address, isExtended: useExtendedRemote ?? false };
}

function environmentOf({ environment = [], env = {}, envFile, cwd }: Checked): Map<string, string | null> {
  const variables = new Map<string, string | null>([
    ...environment.map(({ name, value = '' }) => [name, value] as const),
    ...Object.entries(env),
    ...(envFile === undefined ? [] : readEnvFile(localPath(envFile, cwd))),
  ]);
  for (const name of variables.keys()) {
    if (!/^[^\s=]+$/.test(name)) {
      throw new UserError(`${JSON.stringify(name)} cannot name an environment variable. Remove spaces and "=".`);
    }
  }
  return variables;
}

function gdbOptionsOf({ miDebuggerPath, miDebuggerArgs = '', pipeTransport: pipe }: Checked): ProcessOptions {
  return {
    path: pipe?.debuggerPath || miDebuggerPath,
    args: splitWords(miDebuggerArgs),
    pipe: pipe && {
      program: pipe.pipeProgram,
      args: pipe.pipeArgs ?? [],
      cwd: pipe.pipeCwd || undefined,
      env: pipe.pipeEnv,
      quoteArgs: pipe.quoteArgs,
    },
  };
}
