// Logs to the interpreter's own Storage until it has lapped, beside another program's files, and gives back its rows.
import { open } from "../../../firmware/varve.ts";
import { LEAST_BYTES } from "../../../hal/internal-layout.ts";
import { connect } from "../../../hal/internal.ts";
import { host } from "../../../scripts/engine/guest.ts";
import { logInBoots } from "./storage-boots.ts";

declare const require: (name: "Storage") => {
  write(name: string, data: string, offset: number, size: number): void;
  compact(): void;
};

const flash = () => connect({ bytes: LEAST_BYTES, platform: host.platform });
host.result(
  logInBoots(
    host,
    (streams, done) => open(flash(), streams, { platform: host.platform }, done),
    (boot) => {
      require("Storage").write("other", "boot " + boot, 0, 3000);
      if (boot % 8 === 7) require("Storage").compact();
    },
  ),
);
