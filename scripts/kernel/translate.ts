// Turns the kernel's TypeScript into C. It takes only what means the same in both: 32-bit numbers, `Wide` ones, typed
// arrays, and plain statements. It does not see overflow, so a sum that may wrap must say `| 0`.
import ts from "typescript";
import { declared, inlined } from "../build/constants.ts";
import { placeOf } from "../build/sources.ts";
import { Failure } from "../cli/errors.ts";
import { entriesOf, functionsOf, hasTag, kernelFiles } from "./source.ts";

const { SyntaxKind } = ts;

const C_TYPES: Record<string, string | undefined> = {
  void: "void",
  number: "int32_t",
  Wide: "int64_t",
  List: "cell *",
  Block: "cell *",
  Int32Array: "word *",
  Uint16Array: "half *",
  Uint8Array: "uint8_t *",
};
const VIEWS: Record<string, string | undefined> = { wordsOf: "word *", bytesIn: "uint8_t *" };
const SAME_IN_C = "+ - * < <= > >= && || ,".split(" ");
const BITWISE = "& | ^".split(" ");

/** What the glue must fetch for an entry's argument: nothing, its value, its bytes, or its bytes and its length. */
enum Kind {
  Unused,
  Number,
  Block,
  Array,
}

function refuse(node: ts.Node): never {
  throw new Failure(`${placeOf(node)}: the kernel cannot hold ${node.getText().slice(0, 60)}`);
}

const cType = (type: ts.TypeNode | undefined, owner: ts.Node): string =>
  C_TYPES[type?.getText() ?? ""] ?? refuse(owner);

/** Only an entry's own parameters have a length, which comes as a further parameter. */
function needsLength(parameter: ts.ParameterDeclaration): boolean {
  const body = (parameter.parent as ts.FunctionDeclaration).body!.getText();
  return (
    hasTag(parameter.parent, "entry") && new RegExp(`\\b${parameter.name.getText()}\\.length\\b`).test(body)
  );
}

class Translator {
  /** The arguments of the inline function that is being expanded. */
  private bound = new Map<ts.Symbol, string>();

  constructor(private readonly checker: ts.TypeChecker) {}

  signature(declaration: ts.FunctionDeclaration): string {
    const parameters = declaration.parameters.flatMap((parameter) => [
      `${cType(parameter.type, parameter)} ${parameter.name.getText()}`,
      ...(needsLength(parameter) ? [`int32_t ${parameter.name.getText()}_length`] : []),
    ]);
    return `static ${cType(declaration.type, declaration)} ${declaration.name!.text}(${parameters.join(", ")})`;
  }

  statement(node: ts.Statement): string {
    const maybe = (part?: ts.Expression): string => (part ? this.value(part) : "");
    if (ts.isBlock(node)) return `{\n${node.statements.map((inner) => this.statement(inner)).join("\n")}\n}`;
    if (ts.isVariableStatement(node)) return this.variables(node.declarationList);
    if (ts.isExpressionStatement(node)) return `${this.value(node.expression)};`;
    if (ts.isReturnStatement(node)) return `return ${maybe(node.expression)};`;
    if (ts.isBreakStatement(node) || ts.isContinueStatement(node)) return node.getText();
    if (ts.isWhileStatement(node))
      return `while (${this.value(node.expression)}) ${this.statement(node.statement)}`;
    if (ts.isIfStatement(node)) {
      const otherwise = node.elseStatement ? ` else ${this.statement(node.elseStatement)}` : "";
      return `if (${this.value(node.expression)}) { ${this.statement(node.thenStatement)} }${otherwise}`;
    }
    if (!ts.isForStatement(node)) return refuse(node);
    const { initializer, condition, incrementor } = node;
    const start =
      initializer && ts.isVariableDeclarationList(initializer)
        ? this.variables(initializer)
        : `${maybe(initializer)};`;
    return `{ ${start} for (; ${maybe(condition)}; ${maybe(incrementor)}) ${this.statement(node.statement)} }`;
  }

  private variables({ declarations }: ts.VariableDeclarationList): string {
    return declarations
      .map((node) => {
        const type = node.type ? cType(node.type, node) : "__auto_type";
        return `${type} ${node.name.getText()} = ${this.value(node.initializer ?? refuse(node))};`;
      })
      .join(" ");
  }

  private symbolOf(node: ts.Node): ts.Symbol | undefined {
    return declared(this.checker, this.checker.getSymbolAtLocation(node));
  }

  private constant(node: ts.Node): number | undefined {
    if (ts.isNumericLiteral(node)) return Number(node.text);
    const symbol = (ts.isIdentifier(node) || ts.isPropertyAccessExpression(node)) && this.symbolOf(node);
    const code = symbol && inlined(this.checker, symbol);
    return code ? Number(code.slice(1, -1)) : undefined;
  }

  /** The list and the place, if this is an item of a list, whose doubles the glue converts. */
  private cell(node: ts.Expression): string | undefined {
    if (!ts.isElementAccessExpression(node)) return undefined;
    const name = this.checker.typeToString(this.checker.getTypeAtLocation(node.expression));
    const isList = /^(List|Block|Float64Array)\b/.test(name);
    return isList ? `${this.value(node.expression)}, ${this.value(node.argumentExpression)}` : undefined;
  }

  private value(node: ts.Expression): string {
    const constant = this.constant(node);
    if (constant !== undefined) {
      if (!Number.isInteger(constant)) refuse(node);
      return constant === -(2 ** 31) ? "INT32_MIN" : `(${constant})`;
    }
    if (ts.isIdentifier(node)) return this.bound.get(this.symbolOf(node)!) ?? node.text;
    if (ts.isParenthesizedExpression(node)) return `(${this.value(node.expression)})`;
    if (ts.isPropertyAccessExpression(node) && node.name.text === "length")
      return `${node.expression.getText()}_length`;
    if (ts.isElementAccessExpression(node)) {
      const cell = this.cell(node);
      return cell ? `get(${cell})` : `${this.value(node.expression)}[${this.value(node.argumentExpression)}]`;
    }
    if (ts.isConditionalExpression(node))
      return `(${this.value(node.condition)} ? ${this.value(node.whenTrue)} : ${this.value(node.whenFalse)})`;
    if (ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node)) {
      const [sign, operand] = [ts.tokenToString(node.operator)!, this.value(node.operand)];
      if (sign.length > 1 && this.cell(node.operand)) refuse(node);
      if (ts.isPostfixUnaryExpression(node)) return `${operand}${sign}`;
      return sign === "~" ? `(~(int32_t)${operand})` : `(${sign}${operand})`;
    }
    if (ts.isBinaryExpression(node)) return this.binary(node);
    return ts.isCallExpression(node) ? this.call(node) : refuse(node);
  }

  private binary(node: ts.BinaryExpression): string {
    const { kind } = node.operatorToken;
    const [sign, left, right] = [node.operatorToken.getText(), this.value(node.left), this.value(node.right)];
    if (kind < SyntaxKind.FirstAssignment || kind > SyntaxKind.LastAssignment)
      return this.operate(node, sign, left, right);
    const result = sign === "=" ? right : this.operate(node, sign.slice(0, -1), left, right);
    const cell = this.cell(node.left);
    if (cell) return `(sizeof(${result}) > 4 ? set(${cell}, ${result}) : setWord(${cell}, ${result}))`;
    // The target is written twice.
    if (sign !== "=" && /\+\+|--/.test(left)) refuse(node);
    return `(${left} = ${result})`;
  }

  private operate(node: ts.Node, sign: string, left: string, right: string): string {
    if (SAME_IN_C.includes(sign)) return `(${left} ${sign} ${right})`;
    if (sign === "===" || sign === "!==") return `(${left} ${sign.slice(0, 2)} ${right})`;
    if (BITWISE.includes(sign)) return `((int32_t)${left} ${sign} (int32_t)${right})`;
    if (sign === "<<") return `((int32_t)((uint32_t)${left} << ${right}))`;
    if (sign === ">>") return `((int32_t)${left} >> ${right})`;
    return sign === ">>>" ? `((uint32_t)${left} >> ${right})` : refuse(node);
  }

  private call(node: ts.CallExpression): string {
    const name = node.expression.getText();
    const [first] = node.arguments;
    if (name === "Math.floor") {
      const isDivision = ts.isBinaryExpression(first) && first.operatorToken.kind === SyntaxKind.SlashToken;
      const shift = isDivision ? Math.log2(this.constant(first.right) ?? 0) : NaN;
      return isDivision && Number.isInteger(shift) ? `(${this.value(first.left)} >> ${shift})` : refuse(node);
    }
    const given = node.arguments.map((argument) => this.value(argument));
    if (name === "Math.min" || name === "Math.max") {
      const sign = name === "Math.min" ? "<" : ">";
      return `({ __auto_type a_ = ${given[0]}; __auto_type b_ = ${given[1]}; a_ ${sign} b_ ? a_ : b_; })`;
    }
    if (VIEWS[name]) return `((${VIEWS[name]})${given[0]})`;
    const declaration = this.symbolOf(node.expression)?.valueDeclaration;
    if (declaration && ts.isFunctionDeclaration(declaration) && !declaration.parameters.some(needsLength))
      return `${name}(${given.join(", ")})`;
    const inline = declaration && ts.isVariableDeclaration(declaration) && declaration.initializer;
    if (!inline || !ts.isArrowFunction(inline) || ts.isBlock(inline.body)) return refuse(node);
    inline.parameters.forEach(({ name }, at) => this.bound.set(this.symbolOf(name)!, given[at]));
    return `(${this.value(inline.body)})`;
  }
}

function kindOf(parameter: ts.ParameterDeclaration): Kind {
  if (parameter.type!.getText() === "number") return Kind.Number;
  return needsLength(parameter) ? Kind.Array : Kind.Block;
}

/** The table and the switch by which the glue calls an entry. */
function dispatcher(entries: ts.FunctionDeclaration[]): string {
  const kinds = entries.map(({ parameters }) =>
    parameters.reduce((bits, parameter, at) => bits | (kindOf(parameter) << (2 * at)), 0),
  );
  const cases = entries.map((entry, number) => {
    if (entry.parameters.length > 3) refuse(entry);
    const given = entry.parameters.flatMap((parameter, at) => [
      ...(kindOf(parameter) >= Kind.Block ? [`given[${at}].data`] : []),
      ...(kindOf(parameter) === Kind.Block ? [] : [`given[${at}].number`]),
    ]);
    return `case ${number}: return ${entry.name!.text}(${given.join(", ")});`;
  });
  return `
enum { NUMBER = ${Kind.Number}, BLOCK = ${Kind.Block}, ARRAY = ${Kind.Array} };
typedef struct { void *data; int32_t number; } Argument;
static const uint8_t KINDS[] = { ${kinds.join(", ")} };
static int32_t enter(int entry, Argument *given) {
switch (entry) {
${cases.join("\n")}
}
__builtin_unreachable();
}`;
}

export function translate(paths = kernelFiles()): string {
  const program = ts.createProgram(paths, {
    target: ts.ScriptTarget.ES2022,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    allowImportingTsExtensions: true,
    lib: ["lib.es5.d.ts"],
    types: [],
    strict: true,
  });
  const translator = new Translator(program.getTypeChecker());
  const files = paths.map((path) => program.getSourceFile(path)!);
  const functions = functionsOf(files);
  return [
    ...functions.map((declaration) => `${translator.signature(declaration)};`),
    ...functions.map(
      (declaration) => `${translator.signature(declaration)} ${translator.statement(declaration.body!)}`,
    ),
    dispatcher(entriesOf(files)),
  ].join("\n");
}
