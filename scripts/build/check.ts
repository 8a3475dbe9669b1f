// Looks in finished code for anything that Espruino would run differently from Node.
import { parse, type AnyNode, type Node, type Program } from "acorn";
import { ancestor, full } from "acorn-walk";
import { earlyUses, freeNamesOf } from "./hoisting.ts";
import { openReturns } from "./last-return.ts";
import { definitionOf, readsTooLate } from "./late-reads.ts";

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

const MISSING_GLOBALS = words(`Map Set WeakMap WeakSet Symbol Proxy Reflect BigInt Buffer Intl RangeError
  structuredClone queueMicrotask setImmediate TextEncoder TextDecoder __generator`);
const MISSING_STATICS =
  words(`Math.imul Math.clz32 Math.fround Math.trunc Math.log2 Math.log10 Math.log1p Math.cbrt
  Math.hypot Math.expm1 Math.sinh Math.cosh Math.tanh Number.isInteger Number.isSafeInteger Number.isFinite
  Number.isNaN Number.MAX_SAFE_INTEGER Number.MIN_SAFE_INTEGER Number.EPSILON Array.from Array.of Object.freeze
  Object.is String.fromCodePoint`);
const MISSING_METHODS =
  words(`copyWithin reduceRight flat flatMap findLast findLastIndex codePointAt localeCompare
  toPrecision toExponential trimStart trimEnd`);
/** Strings and plain arrays have these, so only a receiver that is plainly a typed array is at fault. */
const UNLIKE_ON_TYPED_ARRAYS = words("slice lastIndexOf");

const EXCERPT_LENGTH = 60;

function hasEffect(expression: Node): boolean {
  let found = false;
  full(expression, ({ type }) => (found ||= /^(Update|Assignment|Call)Expression$/.test(type)));
  return found;
}

/** One line for each fault. Empty if the code is fit for a board. */
export function checkCode(code: string): string[] {
  let program: Program;
  try {
    program = parse(code, { ecmaVersion: 5 });
  } catch (error) {
    const at = (error as { pos: number }).pos;
    return [`not ES5, at: ${code.slice(Math.max(0, at - 10), at + EXCERPT_LENGTH)}`];
  }

  const faults: string[] = [];
  const textOf = (node: Node): string => code.slice(node.start, node.end);
  const report = (node: Node, fault: string): number =>
    faults.push(`${fault}, at: ${code.slice(node.start, node.start + EXCERPT_LENGTH)}`);

  for (const { name, at } of earlyUses(program)) {
    report(at, `${name} may be used before its declaration runs, and Espruino does not hoist`);
  }
  for (const node of openReturns(program, code))
    report(node, "a return that ends a function needs a semicolon");
  for (const name of freeNamesOf(program))
    if (MISSING_GLOBALS.has(name)) faults.push(`Espruino has no ${name}`);

  ancestor(program, {
    LabeledStatement: (node) => report(node, "Espruino has no labels"),
    WithStatement: (node) => report(node, 'Espruino has no "with"'),
    BreakStatement(node, _state, ancestors) {
      const left = (ancestors as AnyNode[]).findLast(({ type }) => /^(For|While|DoWhile|Switch)/.test(type));
      if (left?.type === "DoWhileStatement" && hasEffect(left.test))
        report(node, "Espruino runs the test of a do loop once more after a break in its first turn");
    },
    SwitchStatement(node) {
      if (node.cases.slice(0, -1).some((clause) => !clause.test))
        report(node, "a case after the default throws");
    },
    MemberExpression(node) {
      if (MISSING_STATICS.has(textOf(node))) report(node, `Espruino has no ${textOf(node)}`);
      if (textOf(node) === "Math.round") report(node, "Math.round takes negative halves the other way");
    },
    CallExpression({ callee }, _state, ancestors) {
      if (callee.type !== "MemberExpression" || callee.computed) return;
      const method = textOf(callee.property);
      if (MISSING_METHODS.has(method)) report(callee, `Espruino has no ${method}`);
      if (!UNLIKE_ON_TYPED_ARRAYS.has(method)) return;
      const receiver = definitionOf(callee.object, ancestors as AnyNode[]);
      const maker =
        receiver.type === "NewExpression" || receiver.type === "CallExpression"
          ? textOf(receiver.callee)
          : "";
      if (/\d(Clamped)?Array$/.test(maker)) report(callee, `${method} on a typed array is not Node's`);
    },
    AssignmentExpression(node, _state, ancestors) {
      if (readsTooLate(node, ancestors as AnyNode[])) {
        report(node, `Espruino reads the left of ${node.operator} after the right, which changes it`);
      }
    },
  });
  return faults;
}
