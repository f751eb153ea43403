// What each formula was last told: its reasons for a refusal, or its warnings.

import { callsIn } from "./formulas.js";
import { nameOf, read, sheetNames } from "./sheets.js";

/**
 * @import {Answer, Call} from "./calls.js"
 * @import {Cell} from "./sheets.js"
 * @typedef {{cell: Cell, name: string, refused: boolean, message: string}} Note
 * @typedef {{cell: Cell, name: string, formula: unknown, latest: {order: number, notes: Note[]}[]}} Entry
 */

/** By cell and function. @type {Map<string, Entry>} */
const log = new Map();
/** Its event `noted` says that the notes have changed, and `locked` that the service wants a token. */
export const news = new EventTarget();

/** @param {Cell} cell @param {string} name */
const keyOf = (cell, name) => `${name} ${nameOf(cell)}`;
/** @param {unknown} formula @param {string} name */
const mentions = (formula, name) => callsIn(formula).filter((call) => call.name === name).length;
/** @param {Entry} entry */
const notesOf = ({ latest }) => latest.flatMap(({ notes }) => notes);

/** @param {Cell} cell @param {string} name */
export const wasCalculated = (cell, name) => log.has(keyOf(cell, name));

/**
 * Keeps an answer for each time that the formula names the function. Answers may come out of order.
 * @param {Call} call
 * @param {Answer} answer
 */
export function record({ cell, name, formula, order }, { rows, messages }) {
  if (!cell) return;
  const earlier = log.get(keyOf(cell, name))?.latest ?? [];
  const notes = messages.map((message) => ({ cell, name, refused: !rows, message }));
  const kept = earlier.length ? Math.max(1, mentions(formula, name)) : 1;
  const latest = [...earlier, { order, notes }].sort((one, other) => one.order - other.order).slice(-kept);
  log.set(keyOf(cell, name), { cell, name, formula, latest });
  if (notes.length || earlier.some((each) => each.notes.length)) news.dispatchEvent(new Event("noted"));
}

/**
 * Errors first, then in the order of the cells, and without those whose formulas have gone.
 * @param {(cell: Cell) => boolean} wanted
 */
export async function currentNotes(wanted = () => true) {
  const entries = [...log.values()].filter((entry) => wanted(entry.cell) && notesOf(entry).length);
  if (!entries.length) return [];
  const sheets = await sheetNames().catch(() => null);
  const formulaAt = await read(
    "formulas",
    entries.map(({ cell }) => cell),
  );
  const notes = entries.flatMap((entry) => {
    const now = formulaAt(entry.cell);
    const gone =
      now === undefined
        ? sheets?.includes(entry.cell.sheet) === false
        : now !== entry.formula && !mentions(now, entry.name);
    return gone ? [] : [...new Map(notesOf(entry).map((note) => [note.message, note])).values()];
  });
  return notes.sort(
    (one, other) =>
      Number(other.refused) - Number(one.refused) ||
      one.cell.sheet.localeCompare(other.cell.sheet) ||
      one.cell.row - other.cell.row ||
      one.cell.column - other.cell.column,
  );
}
