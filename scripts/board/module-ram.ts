// Estimates the variables that a sensor's module takes once it has been required and connected.
import { type AnyNode, parse } from "acorn";
import { fullAncestor } from "acorn-walk";

/** A function's text stays in Storage, whatever its length. A name and a value may each need a second variable. */
const COST = { module: 12, function: 6, parameter: 1, named: 3, element: 2 };

/** What lasts: all that the top level makes, and the fields that its functions put on `this`. */
export function moduleVariables(code: string): number {
  const fields = new Set<string>();
  let variables = COST.module;
  fullAncestor(parse(code, { ecmaVersion: "latest" }), (node, _, ancestors: AnyNode[]) => {
    const target = node.type === "AssignmentExpression" && node.left.type === "MemberExpression" && node.left;
    if (target && target.object.type === "ThisExpression") fields.add(code.slice(target.start, target.end));
    // A class's methods are functions of the top level too.
    if (ancestors.slice(0, -1).some(({ type }) => type.includes("Function"))) return;
    if ("params" in node) variables += COST.function + COST.parameter * node.params.length;
    else if (node.type === "ArrayExpression") variables += COST.element * node.elements.length;
    else if (node.type === "ObjectExpression") variables += COST.named * node.properties.length;
    else if (node.type === "VariableDeclaration") variables += COST.named * node.declarations.length;
    if (target || node.type === "FunctionDeclaration" || node.type === "MethodDefinition")
      variables += COST.parameter;
  });
  return variables + COST.named * fields.size;
}
