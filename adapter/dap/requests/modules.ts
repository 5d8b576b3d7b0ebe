import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Module } from '../../../analysis/dwarf/model';
import type { Engine } from '../../debugger/engine';
import { UserError } from '../../debugger/errors';
import type { ProgramModule } from '../../debugger/program/modules';
import { sourcePathsOf } from '../../debugger/program/source-paths';
import { wholeNumber } from '../arguments';
import type { RequestFamily } from '../family';
import type { Session } from '../session';

export function moduleRequests(session: Session): RequestFamily {
  const watched = new WeakSet<Engine>();

  function announce({ loaded, isRuntime }: ProgramModule, change: 'loaded' | 'unloaded'): void {
    if (!loaded || isRuntime) return;
    const shared = new Set(
      session
        .requireEngine()
        .ownModules()
        .filter((module) => module !== loaded.module)
        .flatMap(pathsOf),
    );
    for (const path of pathsOf(loaded.module).filter((path) => !shared.has(path))) {
      session.router.event('loadedSource', {
        reason: change === 'loaded' ? 'new' : 'removed',
        source: session.present.source(path),
      });
    }
  }

  return {
    capabilities: { supportsModulesRequest: true, supportsLoadedSourcesRequest: true },
    handlers: {
      modules({
        startModule = 0,
        moduleCount = 0,
      }: DebugProtocol.ModulesArguments): DebugProtocol.ModulesResponse['body'] {
        const all = session.requireEngine().debuggee?.modules.all ?? [];
        const start = wholeNumber(startModule, 'startModule');
        const modules = all
          .slice(start, start + (wholeNumber(moduleCount, 'moduleCount') || all.length))
          .map((module) => ({
            ...session.present.module(module),
            symbolStatus: module.loaded?.module.hasDebugInfo ? 'Debug information found' : 'No debug information',
          }));
        return { modules, totalModules: all.length };
      },
      loadedSources(): DebugProtocol.LoadedSourcesResponse['body'] {
        const engine = session.requireEngine();
        // A client asks once, and then expects to hear of each library's files.
        if (!watched.has(engine)) engine.on('module', announce);
        watched.add(engine);
        const paths = new Set(engine.ownModules().flatMap(pathsOf));
        return { sources: [...paths].sort().map((path) => session.present.source(path)) };
      },
      source({ source }: DebugProtocol.SourceArguments): never {
        throw new UserError(
          `"${source?.path ?? source?.name ?? 'That source'}" is not on this machine. Set "sourceFileMap" to where it is.`,
        );
      },
    },
  };
}

function pathsOf(module: Module): string[] {
  return [...sourcePathsOf(module).values()].flat();
}
