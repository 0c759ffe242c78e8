// These are kept out of catalog.ts, so that a comparison can use them without building the schemas of answers.
export const RAMP_TYPES = ["on-ramp", "off-ramp"] as const;

export const EXPORT_FORMATS = ["csv", "json"] as const;
