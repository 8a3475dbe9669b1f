// Espruino keeps a function's code without its closing brace. So after a `return` that ends it, with no semicolon, it
// looks for a value, and throws.
import { parse, type Node } from "acorn";
import { ancestor } from "acorn-walk";
import MagicString from "magic-string";

export function openReturns(program: Node, code: string): Node[] {
  const found: Node[] = [];
  ancestor(program, {
    ReturnStatement(node, _state, ancestors) {
      const owner = ancestors.findLast(({ type }) => type.includes("Function"))!;
      if (!node.argument && code[node.end - 1] !== ";" && !code.slice(node.end, owner.end - 1).trim())
        found.push(node);
    },
  });
  return found;
}

export function closeReturns(code: string): string {
  const text = new MagicString(code);
  for (const { end } of openReturns(parse(code, { ecmaVersion: "latest" }), code)) text.appendLeft(end, ";");
  return text.toString();
}
