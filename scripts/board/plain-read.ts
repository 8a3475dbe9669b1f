// Whether a stream's `read` surely returns its values. A board whose reads all do needs no code to wait for one.
import { type AnyNode, type Function as FunctionNode, parseExpressionAt } from "acorn";
import { recursive } from "acorn-walk";

/** The text of a method is an expression only inside an object. */
function parsed(text: string): FunctionNode | undefined {
  for (const wrapped of [`({ read: ${text} })`, `({ ${text} })`]) {
    try {
      const object = parseExpressionAt(wrapped, 0, { ecmaVersion: "latest" });
      const [property] = object.type === "ObjectExpression" ? object.properties : [];
      if (property?.type === "Property" && "params" in property.value) return property.value;
    } catch {
      continue;
    }
  }
  return undefined;
}

/** It takes no callback, and every way out of it is a throw or a list that is written out. */
export function isPlainRead(read: (...given: never[]) => unknown): boolean {
  const text = String(read);
  const node = parsed(text);
  if (!node || node.params.length || node.async || /\barguments\b/.test(text)) return false;
  const isList = (value?: AnyNode | null): boolean =>
    value?.type === "ArrayExpression" && value.elements.length > 0;
  if (node.body.type !== "BlockStatement") return isList(node.body);
  let isPlain = node.body.body.at(-1)?.type === "ReturnStatement";
  recursive(node.body, undefined, {
    Function() {},
    ReturnStatement: ({ argument }) => void (isPlain &&= isList(argument)),
  });
  return isPlain;
}
