/** The step must not be signed. */
export class UnsafeStepError extends Error {
  override readonly name = "UnsafeStepError";

  constructor(reason: string) {
    super(`Do not sign this step: ${reason}.`);
  }
}

export function refuse(reason: string): never {
  throw new UnsafeStepError(reason);
}
