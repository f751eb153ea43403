// A blank must never count as 0, and some builds of Excel hand it over as one. So each 0 has to be accounted for:
// by the type of its cell, or by the formula that made it. A call with any other 0 is refused.

import { callsIn, FUNCTIONS, hasSeveralAreas, isElsewhere, isNeverBlank, isReference } from "./formulas.js";
import { ALL_COLUMNS, ALL_ROWS, areaOf, inExcel, read } from "./sheets.js";

/**
 * @import {Call, Rows} from "./calls.js"
 * @import {Area} from "./sheets.js"
 * @typedef {{call: Call, index: number, rows: Rows, area: Area}} Doubt An argument from cells, with a 0 in it.
 */

const LONG_RANGE = 10_000;
const DOUBT = "A 0 here may be a blank cell, which some builds of Excel hand over as 0.";
const REASONS = {
  areas: "The reference has several areas, of which Excel hands over only one. Give one block of cells.",
  indirect: `${DOUBT} Point straight at the cells, or add +0 if blanks are meant as zeros.`,
  elsewhere: `${DOUBT} Cells of another workbook cannot be looked at: copy them into this one.`,
  unread: `${DOUBT} The cells could not be read to tell. Press 'Calculate again' in the xlrisk pane.`,
};

/** How many blanks came as 0, for "Check this Excel". */
export const restored = { count: 0 };

/**
 * Makes each blank null, or gives its call a reason for refusal.
 * @param {Call[]} calls
 */
export async function restoreBlanks(calls) {
  const formulaAt = await read(
    "formulas",
    calls.flatMap(({ cell }) => cell ?? []),
  );
  for (const call of calls) call.formula = call.cell && formulaAt(call.cell);
  const doubts = calls.flatMap(doubtsOf);
  await dropUnusedRows(doubts.filter(({ rows }) => rows.length > LONG_RANGE));
  const typeAt = await read("valueTypes", zerosIn(doubts));
  for (const { doubt, values, at, ...cell } of zerosIn(doubts)) {
    const type = typeAt(cell);
    if (type === "Empty") {
      values[at] = null;
      restored.count += 1;
    } else if (type !== "Double" && type !== "Integer") refuse(doubt.call, doubt.index, REASONS.unread);
  }
  for (const rows of calls.flatMap((call) => call.arguments)) {
    if (!rows || rows.length <= LONG_RANGE) continue;
    // A whole column then costs what its used rows cost.
    while (rows.length > 1 && rows.at(-1)?.every((value) => value === null || value === "")) rows.pop();
  }
}

/**
 * @param {Call} call
 * @param {number} index
 * @param {string} reason
 * @returns {never[]}
 */
function refuse(call, index, reason) {
  call.refusals.add(`${FUNCTIONS.get(call.name)?.[index] ?? `Argument ${index + 1}`}: ${reason}`);
  return [];
}

/**
 * @param {Call} call
 * @returns {Doubt[]}
 */
function doubtsOf(call) {
  const written = callsIn(call.formula).filter(({ name }) => name === call.name);
  return call.arguments.flatMap((rows, index) => {
    if (!rows) return [];
    const address = call.addresses?.[index];
    // Where a formula calls the function twice, this argument is one of these.
    const texts = written.map((each) => each.texts[index] ?? "");
    const several = /!.*,/.test(address?.replace(/'[^']*'/g, "") ?? "");
    if (several || texts.some(hasSeveralAreas)) return refuse(call, index, REASONS.areas);
    if (!rows.some((row) => row.includes(0))) return [];
    if (texts.some(isElsewhere) || /^[^!]*\[/.test(address ?? "")) return refuse(call, index, REASONS.elsewhere);
    if (address) {
      const area = areaOf(address);
      return area && fits(rows, area) ? [{ call, index, rows, area }] : refuse(call, index, REASONS.unread);
    }
    // A plain reference would have come with its address, in an Excel that gives them.
    const possible = texts.filter((text) => !(call.addresses && isReference(text)));
    if (possible.length && possible.every(isNeverBlank)) return [];
    return refuse(call, index, call.formula === undefined && call.cell ? REASONS.unread : REASONS.indirect);
  });
}

/**
 * Whether these can be that area's cells. Excel may have cut whole columns or rows short.
 * @param {Rows} rows
 * @param {Area} area
 */
const fits = (rows, area) =>
  [rows.length, ALL_ROWS].includes(area.rows) && [rows[0]?.length, ALL_COLUMNS].includes(area.columns);

/**
 * Below a sheet's last value, every 0 is a blank. If that cannot be found out, each is looked at in the usual way.
 * @param {Doubt[]} doubts
 */
async function dropUnusedRows(doubts) {
  for (const name of new Set(doubts.map(({ area }) => area.sheet))) {
    const end = await inExcel(async (context) => {
      const used = context.workbook.worksheets.getItem(name).getUsedRange(true).load("rowIndex,rowCount");
      await context.sync();
      return used.rowIndex + used.rowCount;
    }).catch(() => ALL_ROWS);
    for (const { rows, area } of doubts.filter(({ area }) => area.sheet === name)) {
      const last = Math.max(1, end - area.row);
      while (rows.length > last && rows.at(-1)?.every((value) => !value)) rows.pop();
    }
  }
}

/** @param {Doubt[]} doubts */
function* zerosIn(doubts) {
  for (const doubt of doubts) {
    const { sheet, row, column } = doubt.area;
    for (const [down, values] of doubt.rows.entries()) {
      for (let at = values.indexOf(0); at >= 0; at = values.indexOf(0, at + 1)) {
        yield { doubt, values, at, sheet, row: row + down, column: column + at };
      }
    }
  }
}
