import * as vscode from 'vscode';
import { expressionAt } from '../text/expression-at';

export function expressionUnder(
  document: vscode.TextDocument,
  position: vscode.Position,
): vscode.EvaluatableExpression | undefined {
  const span = expressionAt(document.getText(), document.offsetAt(position));
  if (!span) return undefined;
  const range = new vscode.Range(document.positionAt(span.start), document.positionAt(span.end));
  return new vscode.EvaluatableExpression(range, document.getText(range).replace(/\s*\n\s*/g, ' '));
}

export const hoverExpressions: vscode.EvaluatableExpressionProvider = { provideEvaluatableExpression: expressionUnder };
