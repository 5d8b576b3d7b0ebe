import type { DebugProtocol } from '@vscode/debugprotocol';
import { UserError } from '../../debugger/errors';
import { wholeNumber } from '../arguments';
import type { RequestFamily } from '../family';
import type { Session } from '../session';

export function moduleRequests(session: Session): RequestFamily {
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
        const paths = new Set<string>();
        for (const module of session.requireEngine().ownModules()) {
          module.unitsWithFile((path) => {
            paths.add(path);
            return false;
          });
        }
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
