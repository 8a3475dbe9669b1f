// Turns checked ES5 into what Storage holds: one byte for each keyword and operator, which Espruino reads as is.
import {
  parse,
  parseExpressionAt,
  tokTypes,
  type AnyNode,
  type FunctionExpression,
  type Program,
  type Token,
} from "acorn";
import { ancestor, full, simple } from "acorn-walk";
import MagicString from "magic-string";
import { FIRST_PARAMETER, MOST_PARAMETERS } from "../../firmware/format/piece.ts";
import { freeNamesOf } from "./hoisting.ts";

/** In the order of Espruino's lexer, which promises never to change it. */
const TOKENS = `== === != !== <= << <<= >= >> >>> >>= >>>= += -= ++ -- *= /= %= &= && |= || ^= =>
  if else do while for break continue function return var let const this throw try catch finally true false null
  undefined new in instanceof switch case default delete typeof void`.split(/\s+/);
const FIRST_TOKEN = 0x8a;
const RAW_STRING = 0xd1;
const MAX_RAW_STRING_LENGTH = 255;
/** Espruino spreads shorter code over several variables. One byte is for a `return`, which it does not keep. */
const LEAST_FLAT_BYTES = 22;
const ENDED = /^(VariableDeclaration|(Expression|Return|Throw|Break|DoWhile)Statement)$/;
/** A name, a keyword or a negation. After another name, a space then takes the separator's place. */
const STARTS_ANEW = /^(?!function$)[A-Za-z_$]|^!$/;

/** Where an arrow function needs no brackets around it. */
function takesArrow(parent: AnyNode, node: AnyNode): boolean {
  if (parent.type === "CallExpression") return parent.callee !== node;
  return ["Property", "VariableDeclarator", "AssignmentExpression", "ReturnStatement"].includes(parent.type);
}

function isPlain(node: FunctionExpression): boolean {
  let plain = !node.id;
  full(node.body, (found) => {
    const inner = found as AnyNode;
    if (inner.type === "ThisExpression" || (inner.type === "Identifier" && inner.name === "arguments"))
      plain = false;
  });
  return plain;
}

/** Undoes what is short as text but long as tokens, and writes a function as an arrow where that is shorter. */
function respell(code: string, isValue: boolean): string {
  const text = new MagicString(code);
  ancestor(parse(code, { ecmaVersion: 5 }), {
    UnaryExpression({ start, end }) {
      const word = { "!0": "true", "!1": "false", "void 0": "undefined" }[code.slice(start, end)];
      if (word) text.update(start, end, ` ${word} `);
    },
    ForStatement({ start, init, test, update, body }) {
      if (init || update || !test || !code.startsWith(";)", body.start - 2)) return;
      text.update(start, start + "for(;".length, "while(").remove(body.start - 2, body.start - 1);
    },
    FunctionExpression(node, _state, ancestors) {
      const parent = ancestors.at(-2) as AnyNode;
      const isAccessor = parent.type === "Property" && parent.kind !== "init";
      const isWhole = isValue && ancestors.length === 3;
      if (isAccessor || !(isWhole || takesArrow(parent, node)) || !isPlain(node)) return;
      const { params, body } = node;
      const [only] = body.body;
      const result = body.body.length === 1 && only.type === "ReturnStatement" ? only.argument : undefined;
      const isBare = result && result.type !== "SequenceExpression" && code[result.start] !== "{";
      if (!isBare && !isWhole && params.length > 1) return;
      const names = params.map(({ start, end }) => code.slice(start, end));
      // A name is shorter than empty brackets.
      if (!names.length && !freeNamesOf(node).has("_")) names.push("_");
      text.update(node.start, body.start, names.length === 1 ? ` ${names}=>` : `(${names})=>`);
      if (isBare) text.remove(body.start, result.start).remove(result.end, body.end);
    },
  });
  return text.toString();
}

/** Takes ASCII code, as the minifier writes it. */
export const tokenise = (es5: string): Buffer => encode(respell(es5, false));

/** Takes an expression, and gives what `eval` will find its value from. */
export function tokeniseValue(es5: string): Buffer {
  const bracketed = respell(`(${es5})`, true);
  return encode(/^\((function\b|\{)/.test(bracketed) ? bracketed : bracketed.slice(1, -1));
}

/** Takes a function, and gives it as a compressed piece expands. Nothing if its parameters are not named for that. */
export function tokeniseApart(es5: string): Buffer | undefined {
  const { params, body } = parseExpressionAt(es5, 0, { ecmaVersion: 5 }) as FunctionExpression;
  const isInTurn = params.every(
    ({ start, end }, at) => es5.slice(start, end) === String.fromCharCode(FIRST_PARAMETER + at),
  );
  if (!isInTurn || params.length > MOST_PARAMETERS) return;
  // With a name, it does not become an arrow.
  const whole = encode(respell(`function _()${es5.slice(body.start)}`, false), true);
  return Buffer.concat([Buffer.of(params.length), whole.subarray(whole.indexOf("{") + 1, -1)]);
}

/** Where the code has a semicolon that only ends a statement. */
function separatorsOf(program: Program): Set<number> {
  const places = new Set<number>();
  simple(program, {
    Statement(node) {
      const isBare = node.type === "ReturnStatement" && !node.argument;
      if (ENDED.test(node.type) && !isBare) places.add(node.end - 1);
    },
    // Espruino asks for this one.
    DoWhileStatement: ({ body }) => void places.delete(body.end - 1),
  });
  return places;
}

/** By where it ends, where the code of each function starts, if it goes on after a call. */
function callersIn(program: Program): Map<number, number> {
  const starts = new Map<number, number>();
  const note = ({ body }: { body: AnyNode }): void => {
    const [first, end] = body.type === "BlockStatement" ? [body.body[0], body.end - 1] : [body, body.end];
    // After a call that ends the code, nothing more is read.
    simple(body, { CallExpression: (call) => void (call.end < end && starts.set(end, first.start)) });
  };
  simple(program, { FunctionExpression: note, ArrowFunctionExpression: note });
  return starts;
}

/** With `isForRam`, a short function is spaced out until Espruino would keep its code flat, where it cannot be moved. */
function encode(code: string, isForRam = false): Buffer {
  const tokens: Token[] = [];
  const program = parse(code, { ecmaVersion: 2015, onToken: tokens });
  const separators = separatorsOf(program);
  const callers = isForRam ? callersIn(program) : undefined;
  const offsets = new Map<number, number>();
  const textOf = ({ start, end }: Token): string => code.slice(start, end);

  let bytes = "";
  for (const [at, token] of tokens.entries()) {
    let piece = textOf(token);
    // Espruino ends a statement at any token that cannot continue it. Its own tokeniser relies on that too.
    // After a regular expression, letters would be its flags.
    const isSpare = separators.has(token.start) && tokens[at - 1]?.type !== tokTypes.regexp;
    if (isSpare && piece === ";" && STARTS_ANEW.test(textOf(tokens[at + 1]))) continue;
    if (TOKENS.includes(piece)) piece = String.fromCharCode(FIRST_TOKEN + TOKENS.indexOf(piece));
    else if (token.type === tokTypes.string)
      piece = shorterString(piece, (token as Token & { value: string }).value);
    else if (token.type === tokTypes.regexp && bytes.endsWith("/")) piece = " " + piece;
    else if (/[+-]/.test(piece) && bytes.at(-1) === piece) piece = " " + piece;
    else if (/^[\w$]/.test(piece) && /[\w$]/.test(bytes.at(-1) ?? "")) piece = " " + piece;
    offsets.set(token.start, bytes.length);
    const start = callers?.get(token.end);
    if (start !== undefined) piece = piece.padStart(offsets.get(start)! + LEAST_FLAT_BYTES - bytes.length);
    bytes += piece;
  }
  return Buffer.from(bytes, "latin1");
}

/** A string with escapes is shorter as its raw bytes. */
function shorterString(literal: string, value: string): string {
  const fits = value.length <= MAX_RAW_STRING_LENGTH && !/[\u0100-\uffff]/.test(value);
  return fits && value.length + 2 < literal.length
    ? String.fromCharCode(RAW_STRING, value.length) + value
    : literal;
}
