// Finds the addresses and points of line, function and instruction breakpoints.
import { basename } from 'node:path';
import type { Analyzer } from '../../../analysis/analyzer-interface';
import type { DebugFunction, Module } from '../../../analysis/dwarf/model';
import { memo } from '../../../analysis/memo';
import type { Placement, Point } from '../../../analysis/points/point';
import { resolvePlace } from '../../gdb/breakpoints';
import { runtimeAddress, type ProgramModule } from '../program/modules';
import type { Program } from '../program/program';
import { sourcePathsOf } from '../program/source-paths';
import type { Sources } from '../program/sources';
import type { BreakpointRequest, BreakpointStatus } from './breakpoint';
import type { Postponement } from './postponement';

export interface Site {
  readonly address: bigint;
  /** Undefined for the instruction itself, which comes after all the points at its address. */
  readonly point: Point | undefined;
}

export interface Resolution {
  readonly sites: readonly Site[];
  readonly status: BreakpointStatus;
  /** It must be resolved again when one of these is entered. */
  readonly postponed?: readonly DebugFunction[];
}

export type CodeRequest = Extract<BreakpointRequest, { kind: 'line' | 'function' | 'entry' | 'instruction' }>;
type LineRequest = Extract<BreakpointRequest, { kind: 'line' }>;
type NamedRequest = Exclude<CodeRequest, { kind: 'instruction' }>;
type Found = Partial<Placement> & Pick<Placement, 'points'>;

const SYSTEM_FOLDER = /^(target:)?(\/usr)?\/lib(64)?\//;

export class Placer {
  private readonly found = new WeakMap<NamedRequest, WeakMap<Module, Promise<Found | undefined>>>();

  constructor(
    private readonly analyzer: Analyzer,
    private readonly sources: Sources,
    private readonly postponement: Postponement,
    private readonly notify: (message: string) => void,
  ) {}

  /** Before the process exists, the executable's file can already say where a breakpoint will go. */
  async preview(request: CodeRequest, executable: Module | undefined): Promise<BreakpointStatus> {
    const found = executable && request.kind !== 'instruction' ? await this.findIn(executable, request) : undefined;
    return this.statusOf(request, found ? [found] : []);
  }

  async resolve(request: CodeRequest, program: Program): Promise<Resolution> {
    if (request.kind === 'instruction') {
      return { sites: [{ address: request.address, point: undefined }], status: { isVerified: true } };
    }
    const modules = program.modules.all;
    const own = modules.filter(({ isRuntime }) => !isRuntime);
    let results = await this.search(request, own);
    if (results.length === 0 && request.kind === 'line') {
      this.guessMapping(request, own);
      // The system's own libraries hold none of a project's files, and searching them is slow.
      const mayBeSystemFile = request.path.startsWith('/usr/') || this.sources.hasMappings;
      results = await this.search(
        request,
        modules.filter(({ isRuntime, path }) => !isRuntime || mayBeSystemFile || !SYSTEM_FOLDER.test(path)),
      );
    }
    const sites = results.flatMap((result) => result.sites);
    const status = this.statusOf(request, results);
    const postponed = results.flatMap((result) => result.postponed ?? []);
    if (sites.length > 0 && own.every(({ loaded }) => loaded)) return { sites, status, postponed };
    const others = await this.askGdb(request, program, results.length > 0);
    const [first] = others;
    return {
      sites: [...sites, ...others],
      status: first && sites.length === 0 ? { isVerified: true, line: first.line } : status,
      postponed,
    };
  }

  private async search(
    request: NamedRequest,
    modules: readonly ProgramModule[],
  ): Promise<(Found & { sites: Site[] })[]> {
    const results = [];
    for (const { loaded } of modules) {
      const found = loaded && (await this.findIn(loaded.module, request));
      if (!found) continue;
      results.push({
        ...found,
        sites: found.points.map((point) => ({ address: runtimeAddress(loaded, point.address), point })),
      });
    }
    return results;
  }

  private async findIn(module: Module, request: NamedRequest): Promise<Found | undefined> {
    const byModule = memo(this.found, request, () => new WeakMap<Module, Promise<Found | undefined>>());
    const known = await byModule.get(module);
    if (known?.postponed?.some((debug) => !this.postponement.has(debug))) byModule.delete(module);
    // Where the debug information cannot be read, gdb is asked instead.
    return memo(byModule, module, () => this.place(module, request).catch(() => undefined));
  }

  private async place(module: Module, request: NamedRequest): Promise<Found | undefined> {
    if (!module.hasDebugInfo) return undefined;
    if (request.kind !== 'line') {
      const points = await this.analyzer.placeFunction(module, functionName(request));
      return points.length > 0 ? { points, line: points[0]?.position.line } : undefined;
    }
    const { path, line, column } = request;
    const byteColumn = column === undefined ? undefined : this.sources.byteColumn(path, line, column);
    return this.analyzer.placeLine(module, this.sources.matcher(path), line, byteColumn, this.postponement.postpone);
  }

  /** Also drops what was found without a mapping that an earlier breakpoint has led to. */
  private guessMapping(request: LineRequest, modules: readonly ProgramModule[]): void {
    const name = basename(request.path);
    const namesakes = new Set(
      modules.flatMap(({ loaded }) => (loaded && sourcePathsOf(loaded.module).get(name)) ?? []),
    );
    if (namesakes.size === 0) return;
    this.found.delete(request);
    if ([...namesakes].some(this.sources.matcher(request.path))) return;
    const mapping = this.sources.guessMapping(request.path, namesakes);
    if (!mapping) return;
    this.notify(
      `Taking "${mapping.editorPath}" for the build's "${mapping.buildPath}". If that is wrong, set "sourceFileMap".`,
    );
  }

  /** With `isKnown`, Candor has had its say on the functions that it can read, and gdb adds only the rest. */
  private async askGdb(
    request: NamedRequest,
    { gdb, modules }: Program,
    isKnown: boolean,
  ): Promise<(Site & { line?: number })[]> {
    const sites = [];
    const place = request.kind === 'line' ? request : { name: functionName(request) };
    for (const { address, line } of await resolvePlace(gdb, place, modules.process?.inferior ?? 1)) {
      const module = modules.containing(address);
      const code = module?.isRuntime && !isKnown ? undefined : modules.codeAt(address);
      if (module?.isOtherBuild || (isKnown && code?.loaded.module.functionAt(code.address))) continue;
      const points = code ? await this.analyzer.pointsAt(code.loaded.module, code.address).catch(() => []) : [];
      sites.push({ address, line, point: points.find(({ position }) => position.line === line) });
    }
    return sites;
  }

  private statusOf(request: CodeRequest, results: readonly Found[]): BreakpointStatus {
    const placed = results.filter(({ points }) => points.length > 0);
    const best = placed.find(({ line }) => request.kind === 'line' && line === request.line) ?? placed[0];
    if (!best) return { isVerified: false, message: results[0]?.note ?? pendingMessage(request) };
    const { line, column, note: message } = best;
    if (request.kind !== 'line') return { isVerified: true };
    const hasColumn = request.column !== undefined && line !== undefined && column !== undefined && column > 0;
    return {
      isVerified: true,
      line,
      column: hasColumn ? this.sources.editorColumn(request.path, line, column) : undefined,
      message,
    };
  }
}

function functionName(request: Exclude<NamedRequest, LineRequest>): string {
  return request.kind === 'entry' ? 'main' : request.name.trim();
}

function pendingMessage(request: CodeRequest): string {
  if (request.kind === 'instruction') return 'The program has not started yet.';
  return request.kind === 'line'
    ? 'No code loaded so far comes from this file. If that is a surprise, check that it was compiled with -g.'
    : `No code loaded so far has a function "${functionName(request)}".`;
}
