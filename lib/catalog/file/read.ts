// The one reader of catalogs: imports, CATALOG_FILE and the bundled lists all come through here.
import { readFile, stat } from "node:fs/promises";
import { explainIssue, ServiceError, wordIssue } from "../../errors.ts";
import { MAX_CATALOG_BYTES, type EntryField, type FileEntry } from "../entry.ts";
import { ROW_SCHEMAS } from "./cells.ts";
import { fieldNamed, objectionToHeading } from "./columns.ts";
import { decodeText } from "./decode.ts";
import { DECIMAL_COMMA } from "./numbers.ts";
import { badCatalog, type RowProblem } from "./problems.ts";
import { contradictionsIn, entriesOfRow } from "./row-entries.ts";
import { jsonSheet, sheetOf, type Row, type Sheet } from "./rows.ts";

const REQUIRED: readonly EntryField[] = ["name", "domain", "type", "country", "currency"];

/** Lists of countries multiply rows, so the size of a file does not bound its entries. */
const MAX_ENTRIES = 200_000;

export interface CatalogFile {
  readonly entries: readonly FileEntry[];
  readonly ignoredColumns: readonly string[];
}

function headingProblems(headings: readonly string[], line: number): RowProblem[] {
  const fields = headings.map(fieldNamed);
  return headings.flatMap((heading, column) => {
    const field = fields[column];
    const repeated = field && fields.indexOf(field) < column ? `The column ${field} is given twice.` : undefined;
    const cause = field ? repeated : objectionToHeading(heading);
    return cause ? [{ line, field: field ?? heading, cause }] : [];
  });
}

function isBlank(value: unknown): boolean {
  return value === null || (typeof value === "string" && value.trim() === "");
}

function entriesOf(sheet: Sheet): CatalogFile {
  const { header, rows } = sheet;
  if (header) {
    const missing = REQUIRED.filter((field) => !header.headings.some((heading) => fieldNamed(heading) === field));
    const problems = [
      ...headingProblems(header.headings, header.line),
      ...missing.map((field) => ({ line: header.line, field, cause: `The column ${field} is missing.` })),
    ];
    if (problems.length > 0) throw badCatalog(problems);
  }

  const hasDecimalComma = ({ cells }: Row): boolean =>
    cells.some(([, value]) => typeof value === "string" && DECIMAL_COMMA.test(value));
  const schema =
    sheet.usesSemicolons || rows.some(hasDecimalComma) ? ROW_SCHEMAS.dotMayGroup : ROW_SCHEMAS.dotIsDecimal;
  const fields = new Map<string, EntryField | undefined>();
  const problems = [...sheet.problems];
  const entries: FileEntry[] = [];
  const lineOfId = new Map<string, number>();

  for (const { line, cells } of rows) {
    if (!header)
      problems.push(
        ...headingProblems(
          cells.slice(0, 100).map(([heading]) => heading),
          line,
        ),
      );
    const given: Record<string, unknown> = {};
    for (const [heading, value] of cells) {
      if (isBlank(value)) continue;
      if (!fields.has(heading)) fields.set(heading, fieldNamed(heading));
      const field = fields.get(heading);
      if (field) given[field] = typeof value === "string" ? value.trim() : value;
    }
    const parsed = schema.safeParse(given, { error: wordIssue });
    for (const { field, problem } of parsed.error?.issues.map(explainIssue) ?? []) {
      const shown = given[field] === undefined ? "" : ` ${JSON.stringify(given[field]).slice(0, 80)}`;
      problems.push({ line, field, cause: `${field}${shown} ${problem}.` });
    }
    if (!parsed.success) continue;
    problems.push(...contradictionsIn(parsed.data).map((problem) => ({ line, ...problem })));
    for (const entry of entriesOfRow(parsed.data)) {
      const earlier = lineOfId.get(entry.id);
      if (earlier) problems.push({ line, field: "id", cause: `The entry ${entry.id} is already on line ${earlier}.` });
      lineOfId.set(entry.id, line);
      entries.push(entry);
    }
    if (entries.length > MAX_ENTRIES) {
      throw badCatalog([{ line, cause: `The file stands for more than ${MAX_ENTRIES} entries. Import it in parts.` }]);
    }
  }
  if (problems.length > 0) throw badCatalog(problems.toSorted((a, b) => a.line - b.line));
  const ignored = [...fields].filter(([, field]) => !field).map(([heading]) => heading || "(no heading)");
  return { entries, ignoredColumns: ignored.slice(0, 100) };
}

/** All of a file's entries, or an `invalid_catalog` error with each bad row's line and cause. */
export function readCatalog(file: Uint8Array): CatalogFile {
  return entriesOf(sheetOf(decodeText(file)));
}

export function readCatalogItems(items: readonly unknown[]): readonly FileEntry[] {
  return entriesOf(jsonSheet(items)).entries;
}

export async function readCatalogAt(path: string): Promise<CatalogFile> {
  if ((await stat(path)).size > MAX_CATALOG_BYTES) {
    throw new ServiceError("payload_too_large", "The file is larger than 4 MB. Import it in parts.");
  }
  return readCatalog(await readFile(path));
}
