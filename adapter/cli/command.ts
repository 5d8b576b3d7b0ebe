/** A subcommand of `candor`. It handles its own `--help`. A throw is printed, and gives exit status 2. */
export type Command = (args: string[]) => Promise<number>;
