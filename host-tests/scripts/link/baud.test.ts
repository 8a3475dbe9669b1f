import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { ESP32_BAUDS, openAtRightBaud, USUAL_BAUDS } from "../../../scripts/link/baud.ts";
import type { Port } from "../../../scripts/link/port.ts";
import { lineEditor } from "../../../scripts/virtual/line-editor.ts";

/** A console that understands one rate, and at any other sends `noise` for each write. */
function serialLine(rightBaud: number, noise = "\x80\xf8") {
  const events: string[] = [];
  async function open(baud: number): Promise<Port> {
    const print = (text: string) => port.onData?.(text + "\r\n");
    const type = lineEditor((line) => runInNewContext(line, { print }));
    const port: Port = {
      name: "/dev/ttyUSB0",
      write: (text) => (baud === rightBaud ? type(text) : port.onData?.(noise)),
      close: () => void events.push("close"),
    };
    events.push(`open ${baud}`);
    return port;
  }
  return { open, events };
}

test.each([
  [9600, USUAL_BAUDS, ["open 9600"]],
  [115_200, USUAL_BAUDS, ["open 9600", "close", "open 115200"]],
  [115_200, ESP32_BAUDS, ["open 115200"]],
])("a console at %i baud is found among %j, and left open", async (baud, bauds, expected) => {
  const { open, events } = serialLine(baud);
  await openAtRightBaud(open, bauds, 120);
  expect(events).toEqual(expected);
});

test("noise is put down to the baud rate, and silence to the power too", async () => {
  const noisy = serialLine(115_200);
  await expect(openAtRightBaud(noisy.open, [9600], 60)).rejects.toThrow(
    /at 9,600 baud. It sends noise.*--baud/,
  );
  expect(noisy.events.at(-1)).toBe("close");
  await expect(openAtRightBaud(serialLine(57_600, "").open, USUAL_BAUDS, 60)).rejects.toThrow(
    /at 9,600 or 115,200 baud. Check its power/,
  );
});
