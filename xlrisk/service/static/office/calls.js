// The cell functions. Excel calls them one by one, and they go to the service in batches.

import { ask, pause, STATUS } from "../client.js";
import { restoreBlanks } from "./blanks.js";
import { FUNCTIONS } from "./formulas.js";
import { currentNotes, news, record } from "./notes.js";
import { areaOf, nameOf } from "./sheets.js";

/**
 * @import {Refusal} from "../client.js"
 * @import {Cell} from "./sheets.js"
 * @typedef {(number | string | boolean | null)[][]} Rows
 * @typedef {{rows: Rows | null, messages: string[], unreached?: boolean}} Answer
 * @typedef {object} Call
 * @property {string} name
 * @property {(Rows | null)[]} arguments
 * @property {Cell | null} cell
 * @property {string[] | undefined} addresses
 * @property {unknown} [formula]
 * @property {unknown[]} [notes] For the functions that word errors and warnings.
 * @property {Set<string>} refusals Found here, so that the call is not sent.
 * @property {number} order
 * @property {boolean} [cancelled]
 * @property {() => void} [onCancelled]
 * @property {(answer: Answer) => void} settle
 */

const GATHER_MS = 15;
const AT_ONCE = 2;
const MOST_CALLS = 5000; // Microsoft's library waits half a second between deliveries, so few requests are quicker
const MOST_LETTERS = 2_000_000;
const MOST_NOTES = 2000;
const WEB_RESULT_LETTERS = 5_000_000;
/** How long a batch may go on for the sake of its other calls, once one is cancelled. That one may be the slow one. */
const GRACE_MS = 2000;
const LOCKED = "The service needs your token. Enter it in the xlrisk pane.";

/** Calls whose blanks are yet to be restored. @type {Call[]} */
const fresh = [];
/** @type {Call[]} */
let ready = [];
/** @type {Set<Call>} */
const pending = new Set();
let [calls, requests] = [0, 0];
/** @type {Promise<unknown>} */
let starting;

/** @param {Promise<unknown>} started Until then calls wait, since the token is not yet at hand. */
export function offerFunctions(started) {
  starting = started;
  for (const name of FUNCTIONS.keys()) {
    CustomFunctions.associate(name, (/** @type {any[]} */ ...given) => calculate(name, given.pop(), given));
  }
}

/** Resolves once no formula has been waiting for the service for this long. */
export async function settled(ms = 0) {
  let before;
  do {
    while (pending.size) await pause(50);
    before = calls;
    await pause(ms);
  } while (calls !== before);
}

/**
 * @param {string} name
 * @param {CustomFunctions.CancelableInvocation} invocation
 * @param {unknown[]} given
 */
async function calculate(name, invocation, given) {
  const explains = name === "XLRISK_WHY" || name === "XLRISK_ERRORS";
  /** @type {Answer} */
  const answer = await new Promise((settle) => {
    /** @type {Call} */
    const call = {
      name,
      arguments: given.map(asRows),
      cell: areaOf(invocation.address),
      addresses: invocation.parameterAddresses ?? undefined,
      refusals: new Set(),
      order: explains ? 0 : ++calls,
      settle,
    };
    invocation.onCanceled = () => {
      call.cancelled = true;
      pending.delete(call);
      call.onCancelled?.();
    };
    if (explains) return void explain(call);
    pending.add(call);
    if (fresh.push(call) === 1) setTimeout(prepare, GATHER_MS);
  });
  if (answer.rows) return answer.rows;
  if (explains) return [[answer.messages.join(" ")]];
  const { invalidValue, notAvailable } = CustomFunctions.ErrorCode; // the two that show a message
  throw new CustomFunctions.Error(answer.unreached ? notAvailable : invalidValue, answer.messages.join(" "));
}

/**
 * An error goes as its text, which the service refuses by name.
 * @param {any} value
 * @returns {Rows | null}
 */
function asRows(value) {
  if (value === null || value === undefined) return null;
  /** @param {any} cell */
  const plain = (cell) => (cell instanceof Object ? (/^#/.test(cell.code) ? cell.code : "#VALUE!") : (cell ?? null));
  return Array.isArray(value) ? value.map((row) => row.map(plain)) : [[plain(value)]];
}

/** @param {Call} call */
async function explain(call) {
  const area = areaOf(call.addresses?.[0]);
  const whole = call.name === "XLRISK_ERRORS";
  if (!whole && !area)
    return call.settle({ rows: [["Point at the cell to explain, as in XLRISK_WHY(B2)."]], messages: [] });
  if (whole) await settled(GATHER_MS);
  /** @type {(index: number, first: number, count: number) => boolean} */
  const among = (index, first, count) => first <= index && index < first + count;
  const notes = await currentNotes(
    ({ sheet, row, column }) =>
      whole || (sheet === area?.sheet && among(row, area.row, area.rows) && among(column, area.column, area.columns)),
  );
  call.notes = notes.slice(0, MOST_NOTES).map((note) => [nameOf(note.cell), note.name, note.refused, note.message]);
  call.arguments = [[[call.arguments[0]?.[0]?.[0] ?? null]]];
  ready.push(call);
  setTimeout(advance, GATHER_MS);
}

async function prepare() {
  const batch = fresh.splice(0).filter((call) => !call.cancelled);
  try {
    await restoreBlanks(batch);
  } catch (error) {
    for (const call of batch) call.refusals.add(`The cells could not be read (${error}). Calculate again.`);
  }
  for (const call of batch) {
    if (call.refusals.size) finish(call, { rows: null, messages: [...call.refusals] });
    else ready.push(call);
  }
  advance();
}

function advance() {
  ready = ready.filter((call) => !call.cancelled);
  while (ready.length && requests < AT_ONCE) {
    const texts = [];
    let letters = 0;
    for (const call of ready) {
      const text = JSON.stringify({ function: call.name, arguments: call.arguments, notes: call.notes });
      letters += text.length;
      if (texts.length && (texts.length === MOST_CALLS || letters > MOST_LETTERS)) break;
      texts.push(text);
    }
    requests += 1;
    send(ready.splice(0, texts.length), texts).finally(() => {
      requests -= 1;
      advance();
    });
  }
}

/**
 * @param {Call[]} batch
 * @param {string[]} texts Each call as JSON.
 */
async function send(batch, texts) {
  await starting;
  const stopping = new AbortController();
  let wanted = batch.length;
  for (const call of batch) {
    call.onCancelled = () => {
      wanted -= 1;
      setTimeout(() => stopping.abort(), wanted ? GRACE_MS : 0);
    };
  }
  /** @type {{results: Answer[]} | Refusal} */
  const reply = await ask("api/calls", { body: `{"calls":[${texts.join(",")}]}`, signal: stopping.signal });
  if ("results" in reply) {
    for (const [index, call] of batch.entries()) finish(call, fitted(reply.results[index]));
  } else if (stopping.signal.aborted) {
    ready = [...batch, ...ready];
  } else if (reply.status === STATUS.tooLarge && batch.length > 1) {
    const half = batch.length >> 1;
    await send(batch.slice(0, half), texts.slice(0, half));
    await send(batch.slice(half), texts.slice(half));
  } else {
    const locked = reply.status === STATUS.locked;
    const answer = {
      rows: null,
      messages: locked ? [LOCKED] : reply.problems,
      unreached: reply.status !== STATUS.tooLarge,
    };
    for (const call of batch) finish(call, answer);
    if (locked) news.dispatchEvent(new Event("locked"));
  }
}

/**
 * Excel on the web would show #BUSY! for ever for a result that it cannot take.
 * @param {Answer} [answer]
 * @returns {Answer}
 */
function fitted(answer = { rows: null, messages: ["The service gave no answer. Calculate again."], unreached: true }) {
  const web = Office.context.platform === Office.PlatformType.OfficeOnline;
  if (!web || JSON.stringify(answer.rows).length < WEB_RESULT_LETTERS) return answer;
  return { rows: null, messages: ["The result is over the 5 MB that Excel on the web takes. Ask for fewer rows."] };
}

/** @param {Call} call @param {Answer} answer */
function finish(call, answer) {
  if (call.cancelled) return;
  if (!call.notes) record(call, answer);
  pending.delete(call);
  call.settle(answer);
}
