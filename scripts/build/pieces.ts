// Marks the functions that stay in Storage until they are called. A function that exists costs about ten variables,
// whatever its length. One that is made for each use, and dropped after it, costs none in between.
import { parse, type AnyNode, type Node, type Program } from "acorn";
import { ancestor } from "acorn-walk";
import MagicString from "magic-string";
import { Failure } from "../cli/errors.ts";

/** A global that marks a piece, until split.ts takes the script apart. */
export const PIECE = "$piece";
/** Makes a piece. */
export const MAKE = "$";
/** A global that marks a function for which its number is to stand. */
export const NAME = "$name";
/** The native kernel, which the loader needs too. */
export const GATE = "K";

/** These compare the function that they are given with one that they have. */
const COMPARES = /\.(indexOf|includes|removeListener)$/;

interface Candidate {
  name: string;
  /** A function declaration, or the value of a variable. */
  node: AnyNode;
  uses: Node[];
  /** The calls of `NAME` among its uses. */
  namings: Node[];
  /** It is assigned again, or its identity may matter. */
  isPinned?: boolean;
}

export interface Policy {
  /** Whether a variable of the top level may be made anew at each use, whatever its value is. */
  isStateless(name: string): boolean;
  isResident(name: string): boolean;
}

function candidatesOf(program: Program, policy: Policy): Map<string, Candidate> {
  const found = new Map<string, Candidate>();
  for (const statement of program.body) {
    const head = statement.type === "ForStatement" ? statement.init : statement;
    if (head?.type === "FunctionDeclaration")
      found.set(head.id.name, { name: head.id.name, node: head, uses: [], namings: [] });
    if (head?.type !== "VariableDeclaration") continue;
    for (const { id, init } of head.declarations) {
      if (id.type !== "Identifier" || !init) continue;
      const isPiece = init.type === "FunctionExpression" || policy.isStateless(id.name);
      if (isPiece) found.set(id.name, { name: id.name, node: init, uses: [], namings: [] });
    }
  }
  return found;
}

/** Those of the top level, with their uses. The linker has given each a name that no inner scope has. */
function survey(code: string, policy: Policy): Candidate[] {
  const program = parse(code, { ecmaVersion: 5 });
  const candidates = candidatesOf(program, policy);

  function visit(node: AnyNode & { name: string }, ancestors: AnyNode[], isTarget: boolean): void {
    const parent = ancestors.at(-2)!;
    const candidate = isTarget && parent.type.includes("Function") ? undefined : candidates.get(node.name);
    if (!candidate || (parent.type === "VariableDeclarator" && parent.init === candidate.node)) return;
    if (
      parent.type === "CallExpression" &&
      code.startsWith(NAME + "(", parent.start) &&
      parent.callee.end === parent.start + NAME.length
    )
      return void candidate.namings.push(parent);
    candidate.uses.push(node);
    const hasIdentity =
      parent.type === "BinaryExpression" ||
      parent.type === "NewExpression" ||
      (parent.type === "MemberExpression" && parent.object === node) ||
      (parent.type === "CallExpression" && COMPARES.test(code.slice(parent.callee.start, parent.callee.end)));
    if (isTarget || (hasIdentity && candidate.node.type.includes("Function"))) candidate.isPinned = true;
  }

  type Visitor = (node: AnyNode & { name: string }, state: unknown, ancestors: AnyNode[]) => void;
  const onName =
    (isTarget: boolean): Visitor =>
    (node, _, ancestors) =>
      visit(node, ancestors, isTarget);
  // The walker calls the target of an assignment a pattern.
  ancestor(program, {
    Identifier: onName(false),
    VariablePattern: onName(true),
  } as never);
  return [...candidates.values()];
}

/** Takes repaired code. Gives the code with its pieces numbered from `firstId`, the most used first, and their names. */
export function markPieces(code: string, policy: Policy, firstId: number): { code: string; names: string[] } {
  const text = new MagicString(code);
  const pieces = survey(code, policy)
    .filter(({ name, isPinned }) => !isPinned && !policy.isResident(name))
    .sort((a, b) => b.uses.length + b.namings.length - a.uses.length - a.namings.length);
  pieces.forEach(({ node, uses, namings }, at) => {
    for (const { start, end } of namings) text.update(start, end, `${firstId + at}`);
    // A constant is a function that returns it.
    const [before, after, call] = node.type.includes("Function")
      ? ["", "", ""]
      : ["function(){return ", "}", "()"];
    for (const { start, end } of uses) text.update(start, end, `${MAKE}(${firstId + at})${call}`);
    const isDeclaration = node.type === "FunctionDeclaration";
    if (isDeclaration) text.remove(node.id!.start, node.id!.end);
    text
      .prependRight(node.start, `${PIECE}(${firstId + at},${before}`)
      .appendLeft(node.end, isDeclaration ? ");" : `${after})`);
  });
  if (text.toString().includes(NAME + "("))
    throw new Failure("Only a function that stays in Storage can be known by name");
  return { code: text.toString(), names: pieces.map(({ name }) => name) };
}

/** For code that is not cut into pieces, where a function is its own name. */
export function withoutPieces(code: string): string {
  return code.includes(NAME + "(") ? `var ${MAKE}=function(a){return a},${NAME}=${MAKE};${code}` : code;
}
