// The ways to reach a logger, and what to use instead where this browser has none.
import { element } from "../../report/page/elements.ts";
import { chooseBluetooth } from "./bluetooth.ts";
import { Connection } from "./connection.ts";
import { demoDevice } from "./demo-device.ts";
import type { Device } from "./device.ts";
import { action, choice, field, Outcome, row } from "./parts.ts";
import { chooseSerial } from "./serial.ts";

const [hasBluetooth, hasSerial] = [navigator.bluetooth, navigator.serial].map(Boolean);

function lacks(): string[] {
  if (!isSecureContext)
    return [
      "A browser connects to devices only from a page that comes over HTTPS. Open this one by its https:// address.",
    ];
  const advice = [
    !hasBluetooth &&
      "This browser has no Web Bluetooth. Use Chrome or Edge on Android, Windows, macOS or ChromeOS, or the Bluefy browser on an iPhone. On Linux, first switch on chrome://flags/#enable-experimental-web-platform-features.",
    !hasSerial && "This browser has no Web Serial. For a cable, use Chrome or Edge on a computer.",
  ];
  return advice.filter((line) => typeof line === "string");
}

/** `onConnected` is given a connection whose board has answered. */
export function connectControls(
  onConnected: (connection: Connection) => Promise<void>,
  offers: { real: boolean; demo: boolean },
): Node[] {
  const outcome = new Outcome();
  const speed = choice([
    ["9600", "USB or 9,600"],
    ["115200", "115,200 (ESP32)"],
  ]);

  async function connect(choose: () => Promise<Device>): Promise<string | void> {
    const device = await choose().catch((error: Error) => {
      // A chooser that was closed and a radio that is missing have the same name.
      if (error.name !== "NotFoundError") throw error;
      return /adapter|disabled/i.test(error.message)
        ? "Bluetooth is not available. Switch it on."
        : "No logger was chosen.";
    });
    if (typeof device === "string") return device;
    outcome.say(`Connecting to ${device.name}…`);
    const connection = new Connection(device);
    try {
      await connection.run(async () => {});
      await onConnected(connection);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  const way = (label: string, choose: () => Promise<Device>, className?: string): HTMLElement =>
    action(label, outcome, () => connect(choose), className);
  const real = [
    hasBluetooth && row(way("Connect by Bluetooth", chooseBluetooth, "primary")),
    hasSerial &&
      row(
        way("Connect by cable", () => chooseSerial(Number(speed.value))),
        field("Cable speed", speed),
      ),
    ...lacks().map((line) => element("p", "lack", line)),
  ].filter((part) => part !== false);
  const demo = row(
    way(offers.real ? "Try the demo logger" : "Connect to the demo logger", async () => demoDevice),
  );
  return [...(offers.real ? real : []), ...(offers.demo ? [demo] : []), outcome.line];
}
