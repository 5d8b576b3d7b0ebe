declare module 'gdb-mi-parser' {
  interface ParsedRecord {
    token: string;
    outputType: 'result' | 'console' | 'log' | 'target' | 'exec' | 'status' | 'notify';
    class: string;
    result: unknown;
  }
  function parse(text: string): { outOfBandRecords: ParsedRecord[]; resultRecord: ParsedRecord | undefined };
  export = parse;
}
