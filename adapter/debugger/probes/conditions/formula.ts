// A proved loop counter as something that a stub can compute.
import type { Formula } from '../../../../analysis/loops/formula';
import { unsupported } from './operands';
import { binary, constant, narrow, type Term } from './term';

export function termOfFormula(formula: Formula, bias: bigint): Term {
  const part = (inner: Formula): Term => termOfFormula(inner, bias);
  switch (formula.kind) {
    case 'constant':
      return constant(formula.value);
    case 'address':
      return constant(bias + BigInt(formula.address));
    case 'cfa':
      return { kind: 'frame' };
    case 'cell': {
      const { cell } = formula;
      if (cell.kind === 'register') return cell;
      const address = binary('+', { kind: 'frame' }, constant(cell.offset));
      return { kind: 'load', address, size: cell.size, mayFault: false };
    }
    case 'add':
    case 'multiply':
      return binary(formula.kind === 'add' ? '+' : '*', part(formula.left), part(formula.right));
    case 'shift':
      return binary('>>', part(formula.operand), constant(formula.by));
    case 'extend': {
      const { operand, bits, isSigned } = formula;
      if ([8, 16, 32].includes(bits)) return narrow(part(operand), bits, isSigned);
      return binary('>>', binary('<<', part(operand), constant(64 - bits)), constant(64 - bits), isSigned);
    }
    default:
      throw unsupported('a counter that takes more than the registers to work out');
  }
}
