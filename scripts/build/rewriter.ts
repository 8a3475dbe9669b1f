// Writes a statement as the linker needs it.
import MagicString from "magic-string";
import ts from "typescript";
import { Failure } from "../cli/errors.ts";
import type { Renames } from "./shorten.ts";
import { type Binding, placeOf, type Sources, statementOf } from "./sources.ts";

/** Whether this is the right side of a sum of numbers. */
function isAddend({ checker }: Sources, node: ts.Node): boolean {
  const sum = node.parent;
  const isRight =
    ts.isBinaryExpression(sum) && sum.operatorToken.kind === ts.SyntaxKind.PlusToken && sum.right === node;
  return isRight && !!(checker.getTypeAtLocation(sum).flags & ts.TypeFlags.NumberLike);
}

/** Reading it twice, or not at all, makes no difference. */
function isPure(sources: Sources, node: ts.Node): boolean {
  const inline = sources.inlineCalledBy(node);
  if (inline)
    return [inline.body, ...(node as ts.CallExpression).arguments].every((part) => isPure(sources, part));
  const acts =
    ts.isCallExpression(node) ||
    ts.isNewExpression(node) ||
    (ts.isBinaryExpression(node) && /^[^<>!=]*=$|^(<<|>>>?)=$/.test(node.operatorToken.getText())) ||
    /^(\+\+|--)|(\+\+|--)$/.test(node.getText());
  return !acts && !ts.forEachChild(node, (child) => !isPure(sources, child));
}

/** Writes source with its references resolved, its private names shortened and its inline functions in place. */
export class Rewriter {
  constructor(
    private readonly sources: Sources,
    private readonly reach: (binding: Binding) => string,
    private readonly renames: Renames,
  ) {}

  /** `given` has the code for each parameter of the inline function that `root` is the body of. */
  write(root: ts.Node, given = new Map<ts.Declaration, string>()): string {
    const { sources, renames } = this;
    const start = root.getStart();
    const text = new MagicString(root.getText());
    const replace = (node: ts.Node, code: string): void =>
      void text.update(node.getStart() - start, node.end - start, code);
    for (const modifier of (ts.isStatement(root) && ts.canHaveModifiers(root) && ts.getModifiers(root)) ||
      []) {
      if (modifier.kind !== ts.SyntaxKind.AsyncKeyword) replace(modifier, "");
    }
    const references = new Map(sources.referencesIn(statementOf(root)).map((found) => [found.node, found]));

    const visit = (node: ts.Node): void => {
      const { parent } = node;
      const inline = sources.inlineCalledBy(node);
      if (inline) return replace(node, this.expand(node as ts.CallExpression, inline, given));
      const branch = ts.isConditionalExpression(node) && sources.decided(node);
      if (branch) return replace(node, `(${this.write(branch, given)})`);
      const reference = references.get(node);
      const argument =
        given.size && ts.isIdentifier(node) ? given.get(sources.declarationOf(node)!) : undefined;
      const [target, renamed] = [argument ?? reference?.target, renames.get(node)];
      if (target === undefined && !renamed) return ts.forEachChild(node, visit);
      // The offset of a layout's first field.
      if (target === "(0)" && isAddend(sources, node))
        return void text.remove(parent.getChildAt(1).pos - start, node.end - start);
      const isShorthand =
        ts.isShorthandPropertyAssignment(parent) ||
        (ts.isBindingElement(parent) &&
          ts.isObjectBindingPattern(parent.parent) &&
          !parent.propertyName &&
          parent.name === node);
      let code =
        typeof target === "object"
          ? this.reach(target)
          : (target ?? (isShorthand ? node.getText() : renamed!));
      if (ts.isNewExpression(parent) && parent.expression === node) code = `(${code})`;
      if (isShorthand) code = `${renamed ?? node.getText()}: ${code}`;
      if (reference?.entry === undefined) return replace(node, code);
      text.update(
        node.getStart() - start,
        (parent as ts.CallExpression).arguments.pos - start,
        `${code}(${reference.entry},`,
      );
    };
    visit(root);
    return text.toString();
  }

  private expand(
    call: ts.CallExpression,
    inline: ts.ArrowFunction,
    outer: Map<ts.Declaration, string>,
  ): string {
    const given = new Map<ts.Declaration, string>();
    const marks = inline.parameters.map((parameter, at) => (given.set(parameter, `\0${at}\0`), `\0${at}\0`));
    const parts = this.write(inline.body, given).split(/(\0\d+\0)/);
    const values = call.arguments.map((argument) => `(${this.write(argument, outer)})`);
    call.arguments.forEach((argument, at) => {
      if (isPure(this.sources, argument) || parts.filter((part) => part === marks[at]).length === 1) return;
      throw new Failure(
        `${placeOf(argument)}: an inline function would not run this exactly once. Name it first`,
      );
    });
    return `(${parts.map((part) => (marks.includes(part) ? (values[marks.indexOf(part)] ?? "undefined") : part)).join("")})`;
  }
}
