// Little-endian conversions between bytes and integers of any width.

/** Nearly all values fit a word, and this is several times quicker than going through text. */
const word = new BigUint64Array(1);
const wordBytes = new Uint8Array(word.buffer);

export function toUnsigned(bytes: Uint8Array): bigint {
  if (bytes.length > 8) return BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);
  word[0] = 0n;
  wordBytes.set(bytes);
  return word[0];
}

/** Two's complement, cut or extended to `size`. */
export function toBytes(value: bigint, size: number): Uint8Array {
  if (size <= 8) {
    word[0] = value;
    return wordBytes.slice(0, size);
  }
  const digits = BigInt.asUintN(size * 8, value).toString(16);
  return new Uint8Array(Buffer.from(digits.padStart(size * 2, '0'), 'hex').reverse());
}
