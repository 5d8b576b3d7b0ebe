const LONGEST = 60;
const LABEL = / \((?:(recovered)|(noncurrent|suspect): .*)\)$/s;

/** The editor cuts long text at its end, where the label is. This cuts the reason and the value instead. */
export function abridged(shown: string): string {
  if (shown.length <= LONGEST) return shown;
  const label = LABEL.exec(shown);
  const value = shown.slice(0, label?.index);
  const cut = value.length > LONGEST ? `${value.slice(0, LONGEST)}…` : value;
  return label ? `${cut} (${label[1] ?? label[2]})` : cut;
}
