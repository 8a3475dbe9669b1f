// Runs in a worker. The page starts one for each of these jobs, so that none holds up another.
import { expose } from "comlink";
import { LinkLost } from "../../link/console.ts";
import { Locked, WrongPassword } from "../../link/unlock.ts";
import { demoLogger } from "./demo-logger.ts";
import { reading } from "./reading.ts";
import { Stopped, visit } from "./visit.ts";

/** An error crosses to the page with its name and message, but not with its class. */
const NAMED = { LinkLost, Locked, WrongPassword, Stopped };
for (const [name, { prototype }] of Object.entries(NAMED)) prototype.name = name;
export type ErrorName = keyof typeof NAMED;

const jobs = { demoLogger, reading, visit };
export type Jobs = typeof jobs;
expose(jobs);
