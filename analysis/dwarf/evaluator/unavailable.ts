/** Ends an evaluation that cannot give a value that is certainly right. The message completes "the value ...". */
export class Unavailable extends Error {}
