// Finds the headings and rows in a catalog's text, whether CSV or JSON. It does not look at what the cells mean.
import { CsvError, parse, type Options } from "csv-parse/sync";
import { isRecord, MAX_JSON_DEPTH, parseJson, tooDeepAt, walkJson } from "../../net/json.ts";
import { messageOf } from "../../runtime.ts";
import { fieldNamed } from "./columns.ts";
import { badCatalog, lineAt, type RowProblem } from "./problems.ts";
import { firstStrayQuote, holdsRow } from "./quotes.ts";

const DELIMITERS = [",", ";", "\t", "|"];
const MAX_LINES_ABOVE_HEADER = 50;
const MIN_KNOWN_HEADINGS = 3;
const STRAY_QUOTE =
  'A quotation mark is stray or not closed. Put quotes around the whole cell, and write a mark inside it as "".';

export interface Row {
  readonly line: number;
  readonly cells: readonly (readonly [heading: string, value: unknown])[];
}

export interface Sheet {
  readonly rows: readonly Row[];
  readonly problems: readonly RowProblem[];
  /** Absent in JSON, where each row has its own keys. */
  readonly header: { readonly line: number; readonly headings: readonly string[] } | undefined;
  /** Spreadsheets separate with semicolons where the comma is the decimal mark. */
  readonly usesSemicolons: boolean;
}

/** How the header of one kind of sheet is known. */
export interface Layout {
  fieldNamed(heading: string): string | undefined;
  /** The first test that any line passes decides. */
  readonly headerTests: readonly ((fields: ReadonlySet<string>) => boolean)[];
  readonly neededColumns: string;
}

const CATALOG_LAYOUT: Layout = {
  fieldNamed,
  // A file that changes one field of stored entries has only that column and the id.
  headerTests: [(fields) => fields.size >= MIN_KNOWN_HEADINGS, (fields) => fields.size > 1 && fields.has("id")],
  neededColumns: "name, domain, type, country and currency",
};

function csvOptions(delimiter: string): Options {
  return { delimiter, record_delimiter: "\n", relax_quotes: true, relax_column_count: true, trim: true };
}

function findHeader(lines: readonly string[], layout: Layout): { index: number; delimiter: string } | undefined {
  const readings = lines.flatMap((line, index) =>
    DELIMITERS.map((delimiter) => {
      const fields = new Set(line.split(delimiter, 200).flatMap((heading) => layout.fieldNamed(heading) ?? []));
      return { index, delimiter, fields };
    }),
  );
  return layout.headerTests.flatMap((isHeader) => readings.filter(({ fields }) => isHeader(fields)))[0];
}

/** Removes the apostrophe that an export puts before a cell that a spreadsheet would run as a formula. */
function unescapeFormula(cell: string): string {
  return /^'+[=+\-@]/.test(cell) ? cell.slice(1) : cell;
}

function csvSheet(text: string, layout: Layout): Sheet {
  const lines = text.split("\n", MAX_LINES_ABOVE_HEADER);
  const header = findHeader(lines, layout);
  if (!header) {
    const cause = `No header row was found. It needs the columns ${layout.neededColumns}.`;
    throw badCatalog([{ line: 1, cause }]);
  }
  const records: { line: number; values: string[] }[] = [];
  let line = header.index + 1;
  const keep = (values: string[]): null => {
    records.push({ line, values: values.map((value) => unescapeFormula(value.trim())) });
    line += values.join("").split("\n").length;
    return null;
  };
  const offset = lines.slice(0, header.index).reduce((length, above) => length + above.length + 1, 0);
  const table = text.slice(offset);
  const stray = firstStrayQuote(table, header.delimiter);
  if (stray >= 0) throw badCatalog([{ line: lineAt(text, offset + stray), cause: STRAY_QUOTE }]);
  try {
    parse(table, { ...csvOptions(header.delimiter), on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw badCatalog([{ line, cause: STRAY_QUOTE }]);
  }

  const headings = records[0]?.values ?? [];
  const hasType = headings.some((heading) => layout.fieldNamed(heading) === "type");
  const rows: Row[] = [];
  const problems: RowProblem[] = [];
  for (const record of records.slice(1)) {
    const { values } = record;
    if (values.every((value) => value === "") || values.every((value, column) => value === headings[column])) continue;
    if (values.some((value) => holdsRow(value, header.delimiter, headings.length, hasType))) {
      problems.push({ line: record.line, cause: `A cell holds another row. ${STRAY_QUOTE}` });
    } else if (values.length > headings.length) {
      const cause = `The row has ${values.length} cells but the header has ${headings.length}. Put quotes around a value that holds the separator.`;
      problems.push({ line: record.line, cause });
    } else {
      rows.push({ line: record.line, cells: values.map((value, column) => [headings[column] ?? "", value]) });
    }
  }
  return { rows, problems, header: { line: header.index + 1, headings }, usesSemicolons: header.delimiter === ";" };
}

/** The line on which each item of a valid top-level JSON array begins. */
function itemLines(json: string): number[] {
  const lines: number[] = [];
  let [line, awaited] = [1, false];
  walkJson(json, (character, _, depth) => {
    if (character === "\n") line++;
    if (character.trim() === "") return;
    if (awaited) lines.push(line);
    awaited = (depth === 0 && character === "[") || (depth === 1 && character === ",");
  });
  return lines;
}

function jsonSyntaxProblem(text: string): RowProblem {
  const tooDeep = tooDeepAt(text);
  if (tooDeep >= 0) return { line: lineAt(text, tooDeep), cause: `The JSON nests over ${MAX_JSON_DEPTH} levels deep.` };
  try {
    JSON.parse(text);
    return { line: 1, cause: "A JSON catalog must be an array of entries." };
  } catch (error) {
    const message = messageOf(error);
    // V8 gives either a position or a quotation from around the fault.
    const quoted = /"(.*)"(?:\.\.\.)? is not valid JSON/s.exec(message)?.[1] ?? "";
    const position = Number(/position (\d+)/.exec(message)?.[1] ?? text.indexOf(quoted) + quoted.length / 2);
    const cause = `The JSON is not valid: ${message.replace(/\s+/g, " ")}.`;
    return { line: lineAt(text, Math.max(0, position)), cause };
  }
}

export function jsonSheet(items: readonly unknown[], lines: readonly number[] = []): Sheet {
  const rows: Row[] = [];
  const problems: RowProblem[] = [];
  items.forEach((item, index) => {
    const line = lines[index] ?? index + 1;
    if (isRecord(item)) rows.push({ line, cells: Object.entries(item) });
    else problems.push({ line, cause: `Entry ${index + 1} is not an object.` });
  });
  return { rows, problems, header: undefined, usesSemicolons: false };
}

export function sheetOf(text: string, layout = CATALOG_LAYOUT): Sheet {
  if (text.trim() === "") throw badCatalog([{ line: 1, cause: "The file is empty." }]);
  const json = parseJson(text);
  if (Array.isArray(json)) return jsonSheet(json, itemLines(text));
  if (json !== undefined || /^\s*(\[\s*\[|(\[\s*)?\{)/.test(text)) throw badCatalog([jsonSyntaxProblem(text)]);
  return csvSheet(text, layout);
}
