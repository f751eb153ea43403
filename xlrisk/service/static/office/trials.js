// "Check this Excel": formulas in a sheet of their own must show what the same calls give when sent directly.

import { ask } from "../client.js";
import { restored } from "./blanks.js";
import { calculated, openWorkbook } from "./files.js";
import { addressOf, inExcel, sheetNames } from "./sheets.js";

/**
 * @import {Answer, Rows} from "./calls.js"
 * @typedef {{label: string, function: string, arguments: (Rows | null)[]}} Trial
 * @typedef {{label: string, row: number, expected: Rows}} Laid Its formula is in the second column of that row.
 * @typedef {{label: string, address: string, reason: string}} Fault
 */

export const TRIAL_SHEET = "xlrisk check";
const UNFINISHED = ["#BUSY!", "#GETTING_DATA"];
const MOST_LOOKS = 60;

/** @param {string} path @param {import("../client.js").Asking} asking */
async function answered(path, asking) {
  const reply = await ask(path, asking);
  if (reply.problems) throw new Error(reply.problems.join(" "));
  return reply;
}

/**
 * The apostrophe keeps Excel from making a number or a date of text.
 * @param {Rows[0][0]} value
 */
const typed = (value) =>
  value === "#N/A" ? "=NA()" : value && typeof value === "string" ? `'${value}` : (value ?? "");

/**
 * The sheet's contents: for each trial its arguments, one under the other, then its formula and room for the result.
 * @param {Trial[]} trials
 * @param {Answer[]} answers
 */
function layOut(trials, answers) {
  /** @type {Rows} */
  const grid = [];
  /** @type {Laid[]} */
  const laid = [];
  /** @type {(label: string, formula: string, expected: Rows) => void} */
  const add = (label, formula, expected) => {
    laid.push({ label, row: grid.length, expected });
    grid.push([typed(label), formula], ...expected.map(() => []));
  };
  for (const [index, trial] of trials.entries()) {
    const ranges = trial.arguments.map((rows) => {
      if (!rows) return "";
      const row = grid.length;
      grid.push(...rows.map((values) => ["", ...values.map(typed)]));
      return addressOf({ row, column: 1, rows: rows.length, columns: rows[0]?.length ?? 1 });
    });
    const { rows, messages = [] } = answers[index] ?? {};
    const cell = addressOf({ row: grid.length, column: 1 });
    add(trial.label, `=${trial.function}(${ranges.join(",").replace(/,+$/, "")})`, rows ?? [["#VALUE!"]]);
    const reasons = messages.map((message) => `Error: ${message}`).join(" ");
    if (!rows) add(`${trial.label}: the reason`, `=XLRISK_WHY(${cell})`, [[reasons]]);
  }
  const width = Math.max(
    ...grid.map((row) => row.length),
    ...laid.map(({ expected }) => 2 + (expected[0]?.length ?? 0)),
  );
  return { laid, grid: grid.map((row) => [...row, ...Array(width - row.length).fill("")]) };
}

/**
 * @param {Laid} trial
 * @param {unknown[][]} values
 * @param {{relative: number, absolute: number}} allowed
 * @returns {Fault[]}
 */
function faultOf({ label, row, expected }, values, { relative, absolute }) {
  // One row and one column more, where a result that is too large would show.
  for (let down = 0; down <= expected.length; down += 1) {
    for (let across = 0; across <= (expected[0]?.length ?? 0); across += 1) {
      const [found, right] = [values[row + down]?.[across + 1], expected[down]?.[across] ?? ""];
      const numbers = typeof found === "number" && typeof right === "number";
      if (numbers ? Math.abs(found - right) <= Math.max(absolute, relative * Math.abs(right)) : found === right)
        continue;
      const reason = `It shows ${JSON.stringify(found)}, where Python gives ${JSON.stringify(right)}.`;
      return [{ label, address: addressOf({ row: row + down, column: across + 1 }), reason }];
    }
  }
  return [];
}

/** @param {string} name */
const removeSheet = (name) =>
  inExcel(async (context) => {
    context.workbook.worksheets.getItem(name).delete();
    await context.sync();
  });

/**
 * The sheet stays only if it shows a fault.
 * @param {AbortSignal} signal
 */
export async function tryExcel(signal) {
  const { trials, ...allowed } = await answered("api/trials", { signal });
  const { results } = await answered("api/calls", { body: JSON.stringify({ calls: trials }), signal });
  const { laid, grid } = layOut(trials, results);
  const address = addressOf({ row: 0, column: 0, rows: grid.length, columns: grid[0]?.length ?? 1 });
  const taken = (await sheetNames()).map((name) => name.toLowerCase());
  let sheet = TRIAL_SHEET;
  for (let number = 2; taken.includes(sheet); number += 1) sheet = `${TRIAL_SHEET} ${number}`;
  const before = restored.count;
  /** @type {Fault[]} */
  let faults = [];
  await inExcel(async (context) => {
    context.workbook.worksheets.add(sheet);
    await context.sync();
  });
  try {
    /** @param {boolean} first */
    const look = (first) =>
      inExcel(async (context) => {
        const range = context.workbook.worksheets.getItem(sheet).getRange(address);
        if (first) range.formulas = grid;
        range.load("values");
        await context.sync();
        return range.values;
      });
    let values = await look(true);
    for (let looks = 0; looks < MOST_LOOKS && !signal.aborted; looks += 1) {
      await calculated(signal);
      values = await look(false);
      if (!laid.some(({ row }) => UNFINISHED.includes(values[row]?.[1]))) break;
    }
    if (!signal.aborted) faults = laid.flatMap((trial) => faultOf(trial, values, allowed));
  } finally {
    if (!faults.length) await removeSheet(sheet);
  }
  const unreadable = await openWorkbook().then(
    () => "",
    (error) => String(error.message),
  );
  return { sheet, count: laid.length, faults, blanksAsZeros: restored.count > before, unreadable };
}
