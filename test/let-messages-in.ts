// Vitest fails a run when a worker reads no message for a minute, which a row of synchronous tests can take.
import { setImmediate } from "node:timers/promises";
import { afterEach } from "vitest";

afterEach(() => setImmediate());
