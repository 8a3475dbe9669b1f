// What a visitor can change on a logger: its clock, its settings and its notes.
import { element } from "../../report/page/elements.ts";
import type { Glance } from "../worker/visit.ts";
import type { Connection } from "./connection.ts";
import { action, choice, field, form, Outcome, row } from "./parts.ts";
import { isError } from "./worker.ts";

type Job = Parameters<Connection["run"]>[0];

/** Returns the controls, and a function that takes each later glance. `look` asks for one. */
export function adjustControls(
  connection: Connection,
  first: Glance,
  look: () => Promise<void>,
): [Node[], (glance: Glance) => void] {
  async function change(job: Job, done: string): Promise<string> {
    let hasBegun = false;
    await connection
      .run((visit) => ((hasBegun = true), job(visit)))
      .catch((error: Error) => {
        if (hasBegun && isError(error, "LinkLost"))
          throw new Error(
            "The link dropped, so this may or may not have reached the logger. Look before you try again",
          );
        throw error;
      });
    await look();
    return done;
  }

  function clockControls(): Node[] {
    const outcome = new Outcome();
    const set = (): Promise<string> =>
      change((visit) => visit.setClock(), "The logger's clock now agrees with this device's.");
    return [row(action("Set the clock", outcome, set)), outcome.line];
  }

  const inputs = new Map<string, HTMLInputElement | HTMLSelectElement>();
  /** What each input was last filled with. One that the user has changed since is left alone. */
  const shown = new Map<string, string>();

  function settingControls([name, value]: [string, unknown]): Node[] {
    const outcome = new Outcome();
    const input =
      typeof value === "boolean"
        ? choice([
            ["true", "on"],
            ["false", "off"],
          ])
        : Object.assign(element("input"), { autocapitalize: "none", spellcheck: false });
    inputs.set(name, input);
    const save = (): Promise<string> => {
      const text =
        typeof value === "number" ? input.value.trim().replace(/^(-?\d*),(\d{1,2})$/, "$1.$2") : input.value;
      const set: Job = async (visit) => {
        await visit.setSetting(name, text);
        shown.set(name, input.value);
      };
      return change(set, `${name} is saved on the logger.`);
    };
    const made = form("Save", [field(name, input)], outcome, save);
    made.lastElementChild!.ariaLabel = `Save ${name}`;
    return [made, outcome.line];
  }

  function noteControls(): Node[] {
    const streams = first.noteStreams;
    if (!streams.length)
      return [element("p", "", "This logger takes no notes: its board file has no text stream.")];
    const outcome = new Outcome();
    const input = Object.assign(element("input"), { required: true, placeholder: "Changed the battery" });
    const stream = choice(streams.map((name) => [name, name]));
    async function add(): Promise<string> {
      const done = await change(
        (visit) => visit.addNote(input.value, stream.value),
        "The note is on the logger. Collect to see it in the charts.",
      );
      input.value = "";
      return done;
    }
    return [
      form(
        "Add note",
        [field("Note", input), ...(streams.length > 1 ? [field("To", stream)] : [])],
        outcome,
        add,
      ),
      outcome.line,
    ];
  }

  function update({ settings }: Glance): void {
    for (const [name, input] of inputs) {
      if (input.value !== (shown.get(name) ?? input.value)) continue;
      input.value = String(settings[name] ?? "");
      shown.set(name, input.value);
    }
  }

  const settings = Object.entries(first.settings).flatMap(settingControls);
  update(first);
  const controls = [
    ...clockControls(),
    ...(settings.length ? settings : [element("p", "", "This logger has no settings.")]),
    ...noteControls(),
  ];
  return [controls, update];
}
