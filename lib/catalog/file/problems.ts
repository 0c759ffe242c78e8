import { ServiceError } from "../../errors.ts";

export const MAX_PROBLEMS_LISTED = 1000;

export interface RowProblem {
  readonly line: number;
  readonly field?: string;
  readonly cause: string;
}

export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split("\n").length;
}

export function badCatalog(problems: readonly RowProblem[]): ServiceError {
  const [first] = problems;
  const count = problems.length > MAX_PROBLEMS_LISTED ? `over ${MAX_PROBLEMS_LISTED}` : problems.length;
  const more = problems.length > 1 ? ` There are ${count} problems in all.` : "";
  const message = `Nothing was imported. Line ${first?.line}: ${first?.cause}${more}`;
  return new ServiceError("invalid_catalog", message, { details: problems.slice(0, MAX_PROBLEMS_LISTED) });
}
