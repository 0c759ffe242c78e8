import type { RampProtocolName } from "../../stellar/capabilities.ts";
import type { RampDriver } from "./driver.ts";
import { sep24 } from "./sep24.ts";
import { sep31 } from "./sep31.ts";
import { sep6 } from "./sep6.ts";

/** Every way in or out, by the protocol that a route was priced for. */
export const RAMP_DRIVERS: Readonly<Record<RampProtocolName, RampDriver>> = { sep24, sep6, sep31 };
