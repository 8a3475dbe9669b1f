// Finds the properties that only the firmware sees, and that may therefore be renamed.
import { basename } from "node:path";
import ts from "typescript";
import type { Layout } from "./layout.ts";
import { isOurs, type Shape, Shapes } from "./shapes.ts";
import { isAmbient, NATIVES, pathOf, type Sources } from "./sources.ts";

/** Names that the language itself looks up. */
const IMPLICIT = "length toString valueOf toJSON message name prototype constructor then".split(" ");

/** Every type that these files export is a contract with code outside the build. */
const CONTRACTS = ["api.ts", "errors.ts", "flash.ts", "platform.ts", "radio.ts"];

/** Calls that turn an object's keys into data, at every depth. */
const REVEALS_KEYS = /^(JSON\.stringify|E\.toJS|print|console\.log)$/;

/** One name on one shape. */
export interface Property {
  name: string;
  /** The firmware both sets it and reads it with a dot, and nothing else can see it. */
  isPrivate: boolean;
  /** In the statements that are shipped. */
  writes: ts.Identifier[];
  reads: ts.Identifier[];
}

type Tally = Property & { isSeen?: true; isSet?: true; isRead?: true };

interface Use {
  node: ts.Identifier;
  symbol: ts.Symbol;
  isWrite: boolean;
  isRead: boolean;
}

function useOf(access: ts.PropertyAccessExpression): { isWrite: boolean; isRead: boolean } {
  const outer = ts.findAncestor(access.parent, (node) => !ts.isNonNullExpression(node))!;
  if (ts.isBinaryExpression(outer) && outer.left.getStart() === access.getStart()) {
    const { kind } = outer.operatorToken;
    const isWrite = kind >= ts.SyntaxKind.FirstAssignment && kind <= ts.SyntaxKind.LastAssignment;
    return { isWrite, isRead: kind !== ts.SyntaxKind.EqualsToken };
  }
  const isStep =
    (ts.isPrefixUnaryExpression(outer) || ts.isPostfixUnaryExpression(outer)) &&
    [ts.SyntaxKind.PlusPlusToken, ts.SyntaxKind.MinusMinusToken].includes(outer.operator);
  return { isWrite: isStep || ts.isDeleteExpression(outer), isRead: true };
}

/** The declaration of a variable that has neither type nor value, or an assignment to one. */
function isUntypedTarget(node: ts.Node, checker: ts.TypeChecker): boolean {
  const isAssignment = ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.EqualsToken;
  const declaration = isAssignment ? checker.getSymbolAtLocation(node.left)?.valueDeclaration : node;
  return (
    !!declaration && ts.isVariableDeclaration(declaration) && !declaration.type && !declaration.initializer
  );
}

/** The branch of an `if (HAS_X && ...)` whose module is not shipped. */
function isSwitchedOff(node: ts.Node, sources: Sources): boolean {
  if (!node.parent || !ts.isIfStatement(node.parent) || node.parent.thenStatement !== node) return false;
  let flag = node.parent.expression;
  while (ts.isBinaryExpression(flag) && flag.operatorToken.kind === ts.SyntaxKind.AmpersandAmpersandToken)
    flag = flag.left;
  return ts.isIdentifier(flag) && sources.targetOf(flag) === "false";
}

function beforeCasts(node: ts.Expression): ts.Expression {
  return ts.isAsExpression(node) || ts.isParenthesizedExpression(node) ? beforeCasts(node.expression) : node;
}

/** Keeps the names in public types, and on the objects that the interpreter provides. */
function exposeContracts(sources: Sources, layout: Layout, shapes: Shapes): void {
  const { checker } = sources;
  const exposeVariables = (statement: ts.Statement): void => {
    const nodes = ts.isVariableStatement(statement) ? statement.declarationList.declarations : [statement];
    for (const node of nodes) shapes.expose(checker.getTypeAtLocation(node));
  };
  for (const exports of layout.publicExports.values()) {
    for (const { statement } of exports.values()) exposeVariables(statement);
  }
  for (const file of sources.files) {
    const isContract = CONTRACTS.includes(basename(file.fileName));
    for (const [, symbol] of sources.exports(file)) {
      if (!isContract && !symbol.getJsDocTags().some((tag) => tag.name === "public")) continue;
      const isType = symbol.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias);
      shapes.expose(isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol));
    }
    file.statements
      .filter((node) => ts.isVariableStatement(node) && isAmbient(node))
      .forEach(exposeVariables);
  }
}

/**
 * The properties of each shape. One is seen from outside if it is in a public type, on a native or untyped object,
 * on an object whose keys become data, or used in a file that `isFirmware` rejects.
 */
export function propertiesOf(
  sources: Sources,
  layout: Layout,
  isFirmware: (path: string) => boolean,
): Property[][] {
  const { checker } = sources;
  const shapes = new Shapes(checker);
  const seenAnywhere = new Set(IMPLICIT);
  const uses: Use[] = [];
  const typeOf = (node: ts.Node): ts.Type => checker.getTypeAtLocation(node);

  function note(node: ts.Node, symbol: ts.Symbol | undefined, isWrite: boolean, isRead: boolean): void {
    if (!isOurs(symbol)) return;
    if (ts.isIdentifier(node) && isFirmware(pathOf(node)))
      uses.push({ node, symbol: symbol!, isWrite, isRead });
    else shapes.seen.add(symbol!);
  }

  function visitCall(call: ts.CallExpression): void {
    const callee = call.expression.getText();
    const declaration = checker.getResolvedSignature(call)?.declaration;
    call.arguments.forEach((given, at) => {
      if (REVEALS_KEYS.test(callee)) shapes.expose(typeOf(given));
      if (/^Object\.(keys|entries)$/.test(callee)) shapes.showKeys(typeOf(given));
      // A generic function sees its argument as the constraint.
      const parameter = declaration && !isAmbient(declaration) && declaration.parameters[at];
      if (parameter) shapes.flow(typeOf(given), typeOf(parameter));
    });
  }

  function visitValue(node: ts.Expression): void {
    const type = typeOf(node);
    // A variable without a type takes that of each value which it is given.
    if ([node, node.parent].some((near) => isUntypedTarget(near, checker))) return;
    const expected = checker.getContextualType(node);
    shapes.flow(type, ts.isAsExpression(node) ? typeOf(beforeCasts(node)) : type);
    if (expected) shapes.flow(type, expected);
    // A union of types can collapse into one of them.
    if (ts.isConditionalExpression(node)) shapes.flow(typeOf(node.whenTrue), typeOf(node.whenFalse));
    if (ts.isBinaryExpression(node)) shapes.flow(typeOf(node.left), typeOf(node.right));
    if (ts.isArrayLiteralExpression(node)) {
      for (const element of node.elements) shapes.flow(typeOf(element), type.getNumberIndexType() ?? type);
    }
    const isLoose = expected && expected.flags & ts.TypeFlags.Unknown;
    if (isLoose && (ts.isObjectLiteralExpression(node) || !isFirmware(pathOf(node)))) shapes.expose(type);
  }

  function visit(node: ts.Node): void {
    if (ts.isTypeNode(node) || ts.isInterfaceDeclaration(node) || ts.isImportDeclaration(node)) return;
    if (ts.isExpression(node) && !ts.isLiteralExpression(node)) visitValue(node);
    if (ts.isObjectLiteralExpression(node)) {
      for (const { name } of node.properties) {
        const text = name && (ts.isIdentifier(name) || ts.isStringLiteral(name)) && name.text;
        if (text) note(name, typeOf(node).getProperty(text), true, false);
      }
    } else if (ts.isPropertyAccessExpression(node)) {
      const { isWrite, isRead } = useOf(node);
      const symbol = checker.getSymbolAtLocation(node.name);
      if (!symbol) seenAnywhere.add(node.name.text);
      note(node.name, symbol, isWrite, isRead);
      return visit(node.expression);
    } else if (ts.isElementAccessExpression(node) || ts.isForInStatement(node)) {
      const isNumbered = ts.isElementAccessExpression(node) && typeOf(node.expression).getNumberIndexType();
      if (!isNumbered) shapes.showKeys(typeOf(node.expression));
    } else if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.InKeyword) {
      shapes.showKeys(typeOf(node.right));
    } else if (ts.isBindingElement(node)) seenAnywhere.add((node.propertyName ?? node.name).getText());
    else if (ts.isCallExpression(node)) visitCall(node);
    ts.forEachChild(node, visit);
  }

  // Statements that are not shipped count too: they show that a property is the firmware's own.
  sources.files.filter((file) => pathOf(file) !== NATIVES).forEach(visit);
  exposeContracts(sources, layout, shapes);

  const shipped = new Set<ts.Node>([...layout.statements.values()].flat());
  for (const statement of [...shipped])
    sources.inlinedIn(statement as ts.Statement).forEach((used) => shipped.add(used));
  const found = new Map<Shape, Map<string, Tally>>();
  const entryOf = (symbol: ts.Symbol): Tally => {
    const [shape, { name }] = [shapes.of(symbol), symbol];
    const names = found.get(shape) ?? found.set(shape, new Map()).get(shape)!;
    return names.get(name) ?? names.set(name, { name, isPrivate: false, writes: [], reads: [] }).get(name)!;
  };
  for (const symbol of shapes.seen) entryOf(symbol).isSeen = true;
  for (const { node, symbol, isWrite, isRead } of uses) {
    const entry = entryOf(symbol);
    if (isWrite) entry.isSet = true;
    if (isRead) entry.isRead = true;
    entry.isPrivate = !!entry.isSet && !!entry.isRead && !entry.isSeen && !seenAnywhere.has(entry.name);
    if (
      ts.findAncestor(node, (at) => shipped.has(at)) &&
      !ts.findAncestor(node, (at) => isSwitchedOff(at, sources))
    )
      entry[isWrite ? "writes" : "reads"].push(node);
  }
  return [...found.values()].map((names) => [...names.values()]);
}
