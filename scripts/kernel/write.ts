// `npm run kernel`: compiles the kernel's source to the bytes that are checked in.
import { writeFileSync } from "node:fs";
import { compileKernel } from "./compile.ts";
import { KERNEL_PATH } from "./file.ts";

const bytes = compileKernel();
writeFileSync(KERNEL_PATH, bytes);
console.log(`${KERNEL_PATH}: ${bytes.length} bytes`);
