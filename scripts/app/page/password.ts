import { checkedPassword } from "../../link/unlock.ts";
import { button, element } from "../../report/page/elements.ts";
import { field, form, Outcome } from "./parts.ts";

/** Nothing if the user gives up. */
export function askPassword(name: string, wasWrong: boolean): Promise<string | undefined> {
  const input = Object.assign(element("input"), {
    type: "password",
    autocomplete: "current-password",
    required: true,
  });
  const outcome = new Outcome();
  if (wasWrong) outcome.fail("That password is wrong.");
  let password: string | undefined;
  const unlock = form("Unlock", [field("Password", input)], outcome, async () => {
    password = checkedPassword(input.value);
    dialog.close();
  });
  unlock.append(button("Cancel", () => dialog.close()));
  const dialog = element("dialog", "", element("h2", "", `${name} is locked`), unlock, outcome.line);
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(password);
    };
  });
}
