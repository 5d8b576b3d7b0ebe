// The one list of launch.json attributes. The manifest's schema, the checks and docs/launch.md all follow it.

export interface Schema {
  readonly type?: JsonType | readonly JsonType[];
  readonly description?: string;
  readonly default?: unknown;
  readonly enum?: readonly string[];
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema;
  readonly required?: readonly string[];
}

export type JsonType = 'string' | 'boolean' | 'integer' | 'array' | 'object' | 'null';
export type RequestKind = 'launch' | 'attach';

export interface Attribute {
  readonly requests: readonly RequestKind[];
  readonly schema: Schema & { readonly description: string };
}

const LAUNCH = ['launch'] as const;
const BOTH = ['launch', 'attach'] as const;
const STRING: Schema = { type: 'string' };
const STRING_MAP: Schema = { type: 'object', additionalProperties: STRING };

function text(description: string): Attribute['schema'] {
  return { type: 'string', description };
}

function flag(description: string, byDefault = false): Attribute['schema'] {
  return { type: 'boolean', description, default: byDefault };
}

function commands(description: string): Attribute['schema'] {
  const properties = {
    text: text('An MI command if it starts with "-", else a console command.'),
    description: text('Shown if the command fails.'),
    ignoreFailures: flag('Go on when the command fails.'),
  };
  return { type: 'array', description, items: { type: 'object', properties, required: ['text'] } };
}

export const ATTRIBUTES = {
  program: { requests: BOTH, schema: text('The executable. Attach finds it by itself.') },
  args: {
    requests: LAUNCH,
    schema: {
      type: ['array', 'string'],
      items: STRING,
      description:
        'Each element arrives as written, but a bare <, >, >>, 2> or 2>&1 redirects. A string is shell text.',
    },
  },
  cwd: { requests: BOTH, schema: text("The working directory. By default, the program's folder.") },
  environment: {
    requests: LAUNCH,
    schema: {
      type: 'array',
      items: { type: 'object', properties: { name: STRING, value: { type: ['string', 'null'] } }, required: ['name'] },
      description: 'Environment variables, as name and value pairs. A null value removes the variable.',
    },
  },
  env: {
    requests: LAUNCH,
    schema: {
      type: 'object',
      additionalProperties: { type: ['string', 'null'] },
      description: 'Environment variables, as a map. Overrides "environment".',
    },
  },
  envFile: { requests: LAUNCH, schema: text('A file of NAME=VALUE lines. Overrides "environment" and "env".') },
  stopAtEntry: { requests: LAUNCH, schema: flag('Stop at the first statement of main.') },
  stopOnEntry: { requests: LAUNCH, schema: flag('The same as "stopAtEntry".') },
  stopAtConnect: { requests: BOTH, schema: flag('Stay stopped after connecting or attaching.') },
  externalConsole: { requests: LAUNCH, schema: flag('Use an external terminal instead of the integrated one.') },
  processId: {
    requests: ['attach'],
    schema: {
      type: ['integer', 'string'],
      default: '${command:pickProcess}',
      description: 'The process to attach to. ${command:pickProcess} opens a picker.',
    },
  },
  coreDumpPath: { requests: LAUNCH, schema: text('A core file of the program, to look at instead of running it.') },
  recovery: {
    requests: BOTH,
    schema: {
      type: 'string',
      enum: ['full', 'static', 'off'],
      default: 'full',
      description: 'How lost values are brought back: "full", "static" (no probes) or "off".',
    },
  },
  probes: {
    requests: BOTH,
    schema: {
      type: 'string',
      enum: ['auto', 'trap'],
      default: 'auto',
      description: 'With "trap", probes never patch code.',
    },
  },
  hoverReasons: {
    requests: BOTH,
    schema: flag('A hover says how a value was recovered. On by default in VS Code.', true),
  },
  sourceFileMap: {
    requests: BOTH,
    schema: {
      type: 'object',
      additionalProperties: {
        type: ['string', 'object'],
        properties: { editorPath: STRING, useForBreakpoints: { type: 'boolean', default: true } },
        required: ['editorPath'],
      },
      description: 'Maps folders as the build knew them to folders here.',
    },
  },
  additionalSOLibSearchPath: { requests: BOTH, schema: text('Folders to search for shared libraries, split at ";".') },
  debuginfod: {
    requests: BOTH,
    schema: {
      type: 'object',
      properties: {
        enabled: flag('Let gdb download from the servers in DEBUGINFOD_URLS.'),
        timeout: { type: 'integer', default: 30, description: 'Seconds to wait for a server.' },
      },
      description: 'Lets gdb download debug information. Off by default.',
    },
  },
  MIMode: { requests: BOTH, schema: { type: 'string', enum: ['gdb'], default: 'gdb', description: 'Only "gdb".' } },
  miDebuggerPath: { requests: BOTH, schema: { ...text('gdb 12 or later, with Python.'), default: 'gdb' } },
  miDebuggerArgs: { requests: BOTH, schema: text('More arguments for gdb, split at spaces outside quotes.') },
  miDebuggerServerAddress: { requests: BOTH, schema: text('The HOST:PORT of a gdbserver.') },
  useExtendedRemote: { requests: BOTH, schema: flag('Have a gdbserver --multi start the program or attach to it.') },
  pipeTransport: {
    requests: BOTH,
    schema: {
      type: 'object',
      properties: {
        pipeProgram: text('A program that runs a command elsewhere, such as ssh or docker.'),
        pipeArgs: {
          type: 'array',
          items: STRING,
          description: "gdb's command line comes last, or at ${debuggerCommand}.",
        },
        pipeCwd: text('Where the pipe program starts.'),
        pipeEnv: { ...STRING_MAP, description: 'Environment variables for the pipe program.' },
        debuggerPath: text('gdb on the other side.'),
        quoteArgs: flag("Pass gdb's command line as one piece of shell text.", true),
      },
      required: ['pipeProgram'],
      description: 'Runs gdb on another machine or in a container.',
    },
  },
  setupCommands: { requests: BOTH, schema: commands('gdb commands to run before the program is loaded.') },
  postRemoteConnectCommands: {
    requests: BOTH,
    schema: commands('gdb commands to run after connecting to a gdbserver.'),
  },
  customLaunchSetupCommands: { requests: LAUNCH, schema: commands('gdb commands that replace the usual launch.') },
  launchCompleteCommand: {
    requests: LAUNCH,
    schema: {
      type: 'string',
      enum: ['exec-run', 'exec-continue', 'None'],
      default: 'exec-run',
      description: 'What follows the setup: start the program, continue it, or leave it stopped.',
    },
  },
  logging: {
    requests: BOTH,
    schema: {
      type: 'object',
      properties: {
        exceptions: flag('Signals and C++ exceptions that stop the program.', true),
        moduleLoad: flag('Libraries as they load.'),
        programOutput: flag("The program's output, when it has no terminal.", true),
        engineLogging: { type: ['boolean', 'string'], default: false, description: 'All that passes to and from gdb.' },
        trace: flag('Requests from the editor.'),
        traceResponse: flag('Requests, responses and events.'),
      },
      description: 'What the Debug Console shows.',
    },
  },
  variables: {
    requests: BOTH,
    schema: { ...STRING_MAP, description: 'Values for ${name} in the other attributes. One may use another.' },
  },
} as const satisfies Record<string, Attribute>;

/** Ignoring these would run the wrong thing. Each has the remedy. */
export const REFUSED_ATTRIBUTES: Readonly<Record<string, string>> = {
  deploySteps: 'Copy the program in a "preLaunchTask" instead.',
  debugServerPath: 'Start the server in a "preLaunchTask", and give its address in "miDebuggerServerAddress".',
};

/** The JSON schema of one kind of request, as `configurationAttributes` in the manifest wants it. */
export function schemaFor(request: RequestKind): Schema {
  const entries = Object.entries<Attribute>(ATTRIBUTES).filter(([, { requests }]) => requests.includes(request));
  return {
    required: request === 'launch' ? ['program'] : [],
    properties: Object.fromEntries(entries.map(([name, { schema }]) => [name, schema])),
  };
}
