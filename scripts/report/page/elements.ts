/** Strings become text, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = "",
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** A colour's sample and its meaning. */
export const key = (className: string, label: string): HTMLElement =>
  element("span", "key", element("i", className), label);

export const button = (label: string, action: () => void, className = ""): HTMLButtonElement =>
  Object.assign(element("button", className, label), { type: "button", onclick: () => action() });

export const factList = (facts: [label: string, value: string][]): HTMLElement =>
  element(
    "dl",
    "",
    ...facts.map(([label, value]) => element("div", "", element("dt", "", label), element("dd", "", value))),
  );
