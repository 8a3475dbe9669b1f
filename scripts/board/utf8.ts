// A board's strings are bytes. Where they become notes, labels or settings, those bytes must be UTF-8.
import type MagicString from "magic-string";
import ts from "typescript";

/** Unicode escapes, any other escape, or characters beyond ASCII. */
const PIECES = /\\u\{[0-9a-f]+\}|(?:\\u[0-9a-f]{4})+|\\[ -~]|[^\t-\x7f]+/gi;

function inBytes(piece: string): string {
  if (/^\\[^u]/.test(piece)) return piece;
  const characters = piece.replace(/\\u\{?([0-9a-f]+)\}?/gi, (_, code) =>
    String.fromCodePoint(parseInt(code, 16)),
  );
  return Buffer.from(characters).toString("hex").replace(/../g, "\\x$&");
}

/** Rewrites every string of a source file as its UTF-8 bytes. An escape such as \xb0 is a byte already. */
export function spellInUtf8(node: ts.Node, text: MagicString): void {
  const isText = ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node);
  if (!isText || ts.isImportDeclaration(node.parent))
    return ts.forEachChild(node, (child) => spellInUtf8(child, text));
  const spelt = node.getText().replace(PIECES, inBytes);
  if (spelt !== node.getText()) text.update(node.getStart(), node.end, spelt);
}
