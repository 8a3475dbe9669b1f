// The pieces that the field page's screens are built from.
import { element } from "../../report/page/elements.ts";
import { errorText } from "./plain.ts";

export const card = (title: string, ...children: Node[]): HTMLElement =>
  element("section", "card", element("h2", "", title), ...children);

export const row = (...children: (Node | string)[]): HTMLElement => element("div", "row", ...children);

export const field = (label: string, input: HTMLElement): HTMLElement =>
  element("label", "", element("span", "", label), input);

export const choice = (options: [value: string, label: string][]): HTMLSelectElement =>
  element("select", "", ...options.map(([value, label]) => new Option(label, value)));

/** A line that says how an action went. */
export class Outcome {
  readonly line = Object.assign(element("p", "outcome"), { role: "status" });

  say(text: string): void {
    this.line.className = "outcome";
    this.line.textContent = text;
  }

  fail(text: string): void {
    this.line.className = "outcome warning";
    this.line.textContent = text;
  }

  /** Runs `work` with `control` switched off. It says what `work` returns, or why it failed. */
  async of(control: HTMLButtonElement, work: () => Promise<string | void>): Promise<void> {
    const hadFocus = document.activeElement === control;
    control.disabled = true;
    this.say("");
    try {
      this.say((await work()) ?? "");
    } catch (error) {
      this.fail(errorText(error));
    }
    control.disabled = false;
    if (hadFocus && document.activeElement === document.body) control.focus({ preventScroll: true });
  }
}

export function action(
  label: string,
  outcome: Outcome,
  work: () => Promise<string | void>,
  className = "",
): HTMLButtonElement {
  const control = element("button", className, label);
  return Object.assign(control, { type: "button", onclick: () => outcome.of(control, work) });
}

export function form(
  label: string,
  fields: Node[],
  outcome: Outcome,
  work: () => Promise<string | void>,
): HTMLFormElement {
  const control = element("button", "", label);
  const made = element("form", "row", ...fields, control);
  made.onsubmit = (event) => {
    event.preventDefault();
    void outcome.of(control, work);
  };
  return made;
}
