// The interpreter's end of keyboard.ts: takes what the host has typed, when the bell rings.
import { Typed, TypedBytes } from "../frames.ts";

declare const E: {
  openFile(path: string, mode: string): { read(length: number): string | undefined; close(): void };
};
declare const USB: { inject(text: string): void };
/** No supported board has this port. */
declare const Serial5: {
  setup(baud: number, options: { path: string }): void;
  on(event: "data", listener: () => void): void;
};

Serial5.setup(9600, { path: Typed.Bell });
Serial5.on("data", () => {
  const tray = E.openFile(Typed.Tray, "r");
  const text = tray.read(TypedBytes.Most);
  tray.close();
  if (!text) return;
  USB.inject(text);
  E.openFile(Typed.Tray, "w").close();
});
