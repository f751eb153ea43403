// The workbook's formulas that this add-in has not calculated, and entering again those of xlrisk's other add-ins.

import { callsIn, relinked } from "./formulas.js";
import { wasCalculated } from "./notes.js";
import { areaOf, inExcel, nameOf, rangeOf, read, sheetNames } from "./sheets.js";

/**
 * @import {Area, Cell} from "./sheets.js"
 * @typedef {Cell & {formula: string}} Formula
 */

const MOST_CELLS = 2_000_000;

/** @param {Area} area */
function* cellsOf({ sheet, row, column, rows, columns }) {
  for (let down = 0; down < rows; down += 1) {
    for (let across = 0; across < columns; across += 1) yield { sheet, row: row + down, column: column + across };
  }
}

/** @param {string} sheet */
const formulaAreas = (sheet) =>
  inExcel(async (context) => {
    const search = () =>
      context.workbook.worksheets.getItem(sheet).getUsedRange().getSpecialCellsOrNullObject("Formulas");
    const found = search();
    await context.sync();
    if (found.isNullObject) return [];
    const areas = search().areas.load("items/address");
    await context.sync();
    return areas.items.map(({ address }) => address);
  });

/** @param {string} sheet */
const usedArea = (sheet) =>
  inExcel(async (context) => {
    const used = context.workbook.worksheets.getItem(sheet).getUsedRange(true).load("address");
    await context.sync();
    return [used.address];
  });

/**
 * Those that call xlrisk, in reading order.
 * @param {string} sheet
 * @returns {Promise<Formula[]>}
 */
async function formulasOn(sheet) {
  // Excel will not search a protected sheet, so all of that is read.
  const addresses = await formulaAreas(sheet).catch(() => usedArea(sheet));
  const areas = addresses.flatMap((address) => areaOf(address) ?? []);
  const cells = [];
  for (const area of areas) {
    for (const cell of cellsOf(area))
      if (cells.push(cell) > MOST_CELLS) throw new Error(`${sheet} is too large to search for xlrisk's formulas.`);
  }
  const formulaAt = await read("formulas", cells);
  return cells
    .filter((cell) => callsIn(formulaAt(cell)).length)
    .map((cell) => ({ ...cell, formula: String(formulaAt(cell)) }))
    .sort((one, other) => one.row - other.row || one.column - other.column);
}

export async function survey() {
  /** @type {Formula[]} */
  let formulas = [];
  for (const sheet of await sheetNames()) formulas = formulas.concat(await formulasOn(sheet));
  const valueAt = await read("values", formulas);
  /** @param {Formula} each */
  const calculated = (each) =>
    callsIn(each.formula).some(({ name }) => name.startsWith("XLRISK_") || wasCalculated(each, name));
  // An old-style array shows its formula in each of its cells, and is calculated in the first.
  const done = new Set(formulas.filter(calculated).map(({ sheet, formula }) => `${sheet}!${formula}`));
  /** @param {Formula} each */
  const isForeign = (each) =>
    relinked(each.formula) !== each.formula || (valueAt(each) === "#NAME?" && !calculated(each));
  return {
    foreign: formulas.filter(isForeign),
    uncalculated: formulas.filter((each) => !isForeign(each) && !done.has(`${each.sheet}!${each.formula}`)),
  };
}

/**
 * Enters the formula in the first cell of the area and empties the rest, in one step. False if Excel refuses.
 * @param {Formula} first
 */
function enter(first, rows = 1, columns = 1) {
  const block = Array.from({ length: rows }, (_, row) =>
    Array.from({ length: columns }, (_, column) => (row || column ? "" : relinked(first.formula))),
  );
  return inExcel(async (context) => {
    rangeOf(context, { ...first, rows, columns }).formulas = block;
    await context.sync();
    return true;
  }).catch(() => false);
}

/**
 * A formula is tied to an add-in only as it is entered. Gives the cells that Excel would not change.
 * @param {Formula[]} formulas
 */
export async function relink(formulas) {
  const left = new Map(formulas.map((each) => [nameOf(each), each]));
  const unchanged = [];
  for (const first of left.values()) {
    if (await enter(first)) continue;
    // No part of an old-style array can be changed, and Calc writes no other kind. As a whole it can, and then spills.
    /** @type {(down: number, across: number) => boolean} */
    const same = (down, across) =>
      left.get(nameOf({ ...first, row: first.row + down, column: first.column + across }))?.formula === first.formula;
    let [rows, columns] = [1, 1];
    while (same(0, columns)) columns += 1;
    while (Array.from({ length: columns }, (_, across) => same(rows, across)).every(Boolean)) rows += 1;
    if (!(await enter(first, rows, columns))) unchanged.push(first);
    for (const cell of cellsOf({ ...first, rows, columns })) left.delete(nameOf(cell));
  }
  return unchanged;
}
