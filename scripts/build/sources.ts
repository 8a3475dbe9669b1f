// Reads the firmware's TypeScript as top-level statements, each with what it refers to.
import { join, resolve } from "node:path";
import ts from "typescript";
import { Failure } from "../cli/errors.ts";
import { BRIDGE_FOLDER, entriesOf, hasTag, isKernel, kernelFiles } from "../kernel/source.ts";
import { declared, inlined } from "./constants.ts";
import { PACKAGE_ROOT } from "./manifest.ts";
import { GATE, MAKE, NAME } from "./pieces.ts";

/** Its exports stand in for the interpreter's globals, so references to them are left as they are. */
export const NATIVES = join(PACKAGE_ROOT, "hal/natives.ts");

const BRIDGE = join(BRIDGE_FOLDER, "native.ts");

/** A variable or function at the top level of a file. */
export interface Binding {
  /** Unique in the whole build, so that files can share a scope. */
  name: string;
  statement: ts.Statement;
  mutable: boolean;
}

/** A stretch of source that the linker replaces: by a constant, or by a way to reach a binding. */
export interface Reference {
  node: ts.Node;
  target: Binding | string;
  /** Set if it is a call of this entry of a native kernel. The target is then the gate. */
  entry?: number;
}

/** What a build settles about the code before it reads it. */
export interface Settled {
  /** The files of optional modules and drivers that are not shipped. A constant `true` of theirs reads as false. */
  absent: string[];
  isNative: boolean;
  isCompressed?: boolean;
}

export const pathOf = (node: ts.Node): string => resolve(node.getSourceFile().fileName);

export function placeOf(node: ts.Node): string {
  return `${pathOf(node)}:${node.getSourceFile().getLineAndCharacterOfPosition(node.getStart()).line + 1}`;
}

export const statementOf = (node: ts.Node): ts.Statement =>
  ts.findAncestor(node, ({ parent }) => ts.isSourceFile(parent)) as ts.Statement;

export function isAmbient(node: ts.Node): boolean {
  const declares = (at: ts.Node): boolean =>
    ts.canHaveModifiers(at) && !!ts.getModifiers(at)?.some((m) => m.kind === ts.SyntaxKind.DeclareKeyword);
  return (
    node.getSourceFile().isDeclarationFile || pathOf(node) === NATIVES || !!ts.findAncestor(node, declares)
  );
}

export class Sources {
  readonly checker: ts.TypeChecker;
  private program: ts.Program;
  private bindings = new Map<ts.Node, Binding>();
  private references = new Map<ts.Statement, Reference[]>();

  private inlines = new Map<ts.Statement, ts.Statement[]>();
  private entries: ts.Node[] = [];

  constructor(
    files: string[],
    private readonly settled: Settled,
  ) {
    const kernel = settled.isNative ? kernelFiles() : [];
    this.program = ts.createProgram([...files, ...kernel, ...(settled.isNative ? [BRIDGE] : [])], {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
      lib: ["lib.es5.d.ts", "lib.es2015.core.d.ts"],
      types: [],
      strict: true,
      allowImportingTsExtensions: true,
      noEmit: true,
    });
    this.checker = this.program.getTypeChecker();
    this.entries = entriesOf(kernel.map((path) => this.file(path)));
  }

  get files(): ts.SourceFile[] {
    return this.program.getSourceFiles().filter((file) => !file.isDeclarationFile);
  }

  /** Every binding met so far. */
  get bound(): Binding[] {
    return [...this.bindings.values()];
  }

  file(path: string): ts.SourceFile {
    const file = this.program.getSourceFile(path);
    if (!file) throw new Failure(`Cannot read ${path}`);
    const [mistake] = this.program.getSyntacticDiagnostics(file);
    if (mistake) throw new Failure(`${path}: ${ts.flattenDiagnosticMessageText(mistake.messageText, " ")}`);
    return file;
  }

  /** The files that `file` imports, in order. */
  imports(file: ts.SourceFile): { file: ts.SourceFile; forEffect: boolean }[] {
    return file.statements.flatMap((statement) => {
      if (!ts.isImportDeclaration(statement) && !ts.isExportDeclaration(statement)) return [];
      const clause = ts.isImportDeclaration(statement) ? statement.importClause : statement;
      if (!statement.moduleSpecifier || clause?.isTypeOnly) return [];
      const target = this.checker.getSymbolAtLocation(statement.moduleSpecifier)?.valueDeclaration;
      return target && ts.isSourceFile(target) ? [{ file: target, forEffect: !clause }] : [];
    });
  }

  /** What a file exports, by name. */
  exports(file: ts.SourceFile): [string, ts.Symbol][] {
    const module = this.checker.getSymbolAtLocation(file);
    const symbols = module ? this.checker.getExportsOfModule(module) : [];
    return symbols.map((symbol) => [symbol.name, declared(this.checker, symbol)!]);
  }

  /** Undefined for types, locals, enums and the interpreter's own names. */
  binding(symbol: ts.Symbol): Binding | undefined {
    const declaration = symbol.declarations?.find(
      (node) =>
        (ts.isFunctionDeclaration(node) && node.body) ||
        ts.isVariableDeclaration(node) ||
        ts.isBindingElement(node) ||
        ts.isClassDeclaration(node),
    );
    if (!declaration || isAmbient(declaration)) return undefined;
    const root = ts.isBindingElement(declaration)
      ? ts.walkUpBindingElementsAndPatterns(declaration)
      : declaration;
    const isVariable = ts.isVariableDeclaration(root) && ts.isVariableStatement(root.parent.parent);
    const statement = isVariable ? root.parent.parent : root;
    if (!ts.isSourceFile(statement.parent)) return undefined;

    const known = this.bindings.get(declaration);
    if (known) return known;
    const binding = {
      name:
        symbol.name === "enter" && pathOf(statement) === BRIDGE
          ? GATE
          : `${symbol.name}$${this.bindings.size}`,
      statement: statement as ts.Statement,
      mutable: isVariable && !(root.parent.flags & ts.NodeFlags.Const),
    };
    this.bindings.set(declaration, binding);
    return binding;
  }

  referencesIn(statement: ts.Statement): Reference[] {
    let found = this.references.get(statement);
    if (found) return found;
    this.references.set(statement, (found = []));
    const expanded: ts.Statement[] = [];
    this.inlines.set(statement, expanded);

    const visit = (node: ts.Node): void => {
      if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) return;
      if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return;
      const inline = this.inlineCalledBy(node);
      if (inline) {
        expanded.push(statementOf(inline), ...this.inlinedIn(statementOf(inline)));
        // All but its own name. What it inlines in turn may lie anywhere.
        const isUsed = ({ node }: Reference): boolean =>
          node.pos >= inline.pos || statementOf(node) !== statementOf(inline);
        found.push(...this.referencesIn(statementOf(inline)).filter(isUsed));
        return (node as ts.CallExpression).arguments.forEach(visit);
      }
      if (ts.isConditionalExpression(node) && this.decided(node)) return visit(this.decided(node)!);
      const target = this.targetOf(node);
      const entry = ts.isIdentifier(node)
        ? this.entries.indexOf(this.symbolAt(node)?.valueDeclaration ?? node)
        : -1;
      if (entry >= 0 && ts.isCallExpression(node.parent) && !isKernel(pathOf(node)))
        found.push({ node, target: this.gate(), entry });
      else if (target) found.push({ node, target });
      else if (ts.isPropertyAccessExpression(node)) visit(node.expression);
      else ts.forEachChild(node, visit);
    };
    visit(statement);
    return found;
  }

  /** The declarations of the inline functions that a statement calls, at any depth. */
  inlinedIn(statement: ts.Statement): ts.Statement[] {
    this.referencesIn(statement);
    return this.inlines.get(statement)!;
  }

  /** The function that a call is replaced by, if that is tagged `@inline`. */
  inlineCalledBy(node: ts.Node): ts.ArrowFunction | undefined {
    const declaration = ts.isCallExpression(node) && this.symbolAt(node.expression)?.valueDeclaration;
    if (!declaration || !ts.isVariableDeclaration(declaration) || !hasTag(declaration, "inline"))
      return undefined;
    const value = declaration.initializer;
    // The parameters of an inner function could hide the caller's names.
    if (value && ts.isArrowFunction(value) && !ts.isBlock(value.body) && !value.body.getText().includes("=>"))
      return value;
    throw new Failure(`${placeOf(declaration)}: only one expression, with no function in it, can be inlined`);
  }

  /** The branch that runs, if a flag alone decides. The other one's code is then not shipped. */
  decided(node: ts.ConditionalExpression): ts.Expression | undefined {
    const flag = this.targetOf(node.condition);
    return flag === "true" ? node.whenTrue : flag === "false" ? node.whenFalse : undefined;
  }

  declarationOf(node: ts.Identifier): ts.Declaration | undefined {
    return this.symbolAt(node)?.valueDeclaration;
  }

  private gate(): Binding {
    return this.binding(new Map(this.exports(this.file(BRIDGE))).get("enter")!)!;
  }

  /** What a name stands for: a binding, or the code to put in its place. */
  targetOf(node: ts.Node): Reference["target"] | undefined {
    if (ts.isPropertyAccessExpression(node)) {
      const owner = this.symbolAt(node.expression);
      if (!owner || !(owner.flags & (ts.SymbolFlags.Enum | ts.SymbolFlags.ValueModule))) return undefined;
    } else if (!ts.isIdentifier(node)) {
      return undefined;
    }
    const symbol = this.symbolAt(node);
    if (!symbol) return undefined;
    if (symbol.valueDeclaration && pathOf(symbol.valueDeclaration) === NATIVES) {
      if (!ts.isVariableDeclaration(symbol.valueDeclaration)) return undefined;
      return (
        {
          ON_BOARD: "true",
          IS_NATIVE: `${this.settled.isNative}`,
          IS_COMPRESSED: `${!!this.settled.isCompressed}`,
          byName: NAME,
          made: MAKE,
        }[symbol.name] ?? symbol.name
      );
    }
    const isDeclaredHere =
      symbol.valueDeclaration === node.parent && ts.getNameOfDeclaration(symbol.valueDeclaration) === node;
    const constant = isDeclaredHere ? undefined : inlined(this.checker, symbol);
    if (constant === "(true)" && this.settled.absent.includes(pathOf(symbol.valueDeclaration!)))
      return "false";
    return constant ?? this.binding(symbol);
  }

  private symbolAt(node: ts.Node): ts.Symbol | undefined {
    const isShorthand = ts.isShorthandPropertyAssignment(node.parent) && node.parent.name === node;
    const given = isShorthand
      ? this.checker.getShorthandAssignmentValueSymbol(node.parent)
      : this.checker.getSymbolAtLocation(node);
    const symbol = declared(this.checker, given);
    if (given !== symbol && !symbol?.declarations) {
      throw new Failure(`${placeOf(node)}: cannot find what ${node.getText()} is imported from`);
    }
    return symbol && this.checker.getExportSymbolOfSymbol(symbol);
  }
}

/** Whether a top-level statement must run even if nothing refers to it. */
export function hasEffect(statement: ts.Statement): boolean {
  const calls = (node: ts.Node): boolean =>
    !ts.isFunctionLike(node) && (ts.isCallExpression(node) || !!ts.forEachChild(node, calls));
  if (ts.isVariableStatement(statement)) return calls(statement) && !hasTag(statement, "lazy");
  const onlyDeclares = [
    ts.isImportDeclaration,
    ts.isExportDeclaration,
    ts.isFunctionDeclaration,
    ts.isClassDeclaration,
    ts.isInterfaceDeclaration,
    ts.isTypeAliasDeclaration,
    ts.isEnumDeclaration,
    ts.isModuleDeclaration,
  ];
  return !onlyDeclares.some((is) => is(statement));
}
