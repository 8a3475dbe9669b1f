// Runs on the interpreter: seals and opens each case that the host gives it.
import { type Aes, ccm } from "../../hal/ccm.ts";
import { host } from "../../scripts/engine/guest.ts";

declare const require: (name: "crypto") => { AES: Aes };

for (let given; (given = host.call<string[] | undefined>("next"));) {
  const parts = given.map((part) => (part ? atob(part) : ""));
  const cipher = ccm(require("crypto").AES, parts[0]);
  host.result([
    btoa(cipher.seal(parts[1], parts[2], parts[3])),
    btoa(cipher.open(parts[1], parts[2], parts[4])!),
    cipher.open(parts[1], parts[2], "x" + parts[4]) === undefined,
  ]);
}
