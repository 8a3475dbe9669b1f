// An Espruino Pico that logs its temperature, and is one node of a storage network. See docs/networks.md.
//
//   W25Q128                       Pico
//   CLK (6)                       B3
//   DI (5)                        B5
//   DO (2)                        B4
//   /CS (1)                       A8
//   VCC (8), /WP (3), /HOLD (7)   3.3
//   GND (4)                       GND
//
//   HC-12 (XBee)                  Pico
//   RXD (DIN)                     B6
//   TXD (DOUT)                    B7
//   VCC                           3.3
//   GND                           GND
//
// An HC-12 must be in mode FU3, as it comes, or FU1. Its other modes cannot carry a full frame.
import { defineBoard } from "varve";
import type { join } from "varve-net";
import type { connect } from "varve-keyed";

declare const USB: { setConsole(force: boolean): void };

/** Give each node its own, from 1 to 8191. */
const ID = 1;

let radio: ReturnType<typeof connect>;
let node: ReturnType<typeof join> | undefined;

export default defineBoard({
  target: "PICO_R1_3",
  flash: { chip: "w25q128", spi: "SPI1", sck: "B3", mosi: "B5", miso: "B4", cs: "A8" },
  // The same for every node and for the base station. Keep that file secret, and out of version control.
  net: { key: "network.key" },
  setup() {
    // Without USB the console would move to B6 and B7, and run whatever the radio hears.
    USB.setConsole(true);
    Serial1.setup(9600, { tx: B6, rx: B7 });
    radio = require("varve-keyed").connect(Serial1, { id: ID, network: 0 });
  },
  ready(store) {
    if (node) node.stop();
    node = require("varve-net").join(store.stream("net"), radio);
  },
  streams: {
    room: {
      every: "15s", // Not aligned, or all nodes would send at once.
      deadline: "1m",
      channels: { temp: { unit: "C", step: 0.01 } },
      read() {
        const temp = E.getTemperature();
        if (node) node.report(temp);
        return [temp];
      },
      synthetic: (timeMs, random) => [21 + 3 * Math.sin(timeMs / 1.4e7) + random() / 10],
    },
    net: { channels: { sensor: {}, value: { step: 0.001 } } },
  },
});
