// The task pane. It is also the page in which the cell functions run, whether or not it is in sight.

import { ask, askFile, STATUS, useToken } from "../client.js";
import { counted, element, find, input } from "../elements.js";
import { tableOf } from "../results.js";
import { cancel, checkExcel, link, submit, telling } from "./actions.js";
import { offerFunctions, settled } from "./calls.js";
import { DELIVERY_MS, openInExcel } from "./files.js";
import { currentNotes, news } from "./notes.js";
import { addressOf, inExcel, nameOf } from "./sheets.js";
import { relink, survey } from "./survey.js";
import { TRIAL_SHEET } from "./trials.js";

/**
 * @import {Model, Refusal} from "../client.js"
 * @import {Cell} from "./sheets.js"
 */

const MOST_NOTES = 200;
const REDRAW_MS = 200;
const seen = { lock: false, warning: false, calculation: false };
let redrawing = false;

/**
 * The token stays with this user's Excel. A document's settings would travel with the file.
 * @param {string} [token] To be kept from now on.
 */
function storedToken(token) {
  try {
    const key = `${Office.context.partitionKey ?? ""}xlrisk.token`;
    if (token !== undefined) localStorage.setItem(key, token);
    return localStorage.getItem(key) ?? "";
  } catch {
    return token ?? ""; // a browser may deny storage to a framed page
  }
}

const showPane = () => Office.addin?.showAsTaskpane().catch(() => {});

/** @param {string} fault */
function lock(fault) {
  find("#unlock").hidden = false;
  find("#work").hidden = true;
  find("#token-fault").textContent = fault;
}

async function connect(token = storedToken()) {
  useToken(token);
  /** @type {Model[] | Refusal} */
  const models = await ask("api/models");
  find("#news").textContent = "";
  if ("problems" in models && models.status === STATUS.locked) {
    lock(token ? "That token is wrong, or has been withdrawn. Ask whoever runs the service." : "");
    return false;
  }
  find("#unlock").hidden = true;
  find("#work").hidden = false;
  find("#forget").hidden = !token;
  if ("problems" in models) {
    find("#news").textContent = models.problems.join(" ");
    return false;
  }
  const select = find("#model", document, HTMLSelectElement);
  select.replaceChildren(...models.map(({ name }) => new Option(name)));
  select.onchange = () => {
    find("#question").textContent = models[select.selectedIndex]?.summary ?? "";
  };
  select.dispatchEvent(new Event("change"));
  return true;
}

/** @param {Cell} cell */
const linkTo = (cell) => link(nameOf(cell), [cell.sheet, addressOf({ row: cell.row, column: cell.column })]);

async function showNotes() {
  const notes = await currentNotes(({ sheet }) => !sheet.startsWith(TRIAL_SHEET));
  const table = tableOf(
    notes.slice(0, MOST_NOTES).map(({ cell, name, refused, message }) => {
      const kind = element(
        "small",
        { className: refused ? "refused" : "" },
        `${refused ? "Error" : "Warning"} in ${name}`,
      );
      return [element("span", {}, linkTo(cell), " ", kind), message];
    }),
  );
  const more = notes.length > MOST_NOTES ? `And ${notes.length - MOST_NOTES} more, which =XLRISK_ERRORS() lists.` : "";
  find("#notes").replaceChildren(
    ...(notes.length ? [table] : []),
    element("p", {}, notes.length ? more : "None on record."),
  );
  // A cell shows its error, but not its warning.
  if (!seen.warning && notes.some(({ refused }) => !refused)) {
    seen.warning = true;
    showPane();
  }
}

function redrawSoon() {
  if (redrawing) return;
  redrawing = true;
  setTimeout(() => {
    redrawing = false;
    showNotes();
  }, REDRAW_MS);
}

async function showSurvey() {
  await settled(DELIVERY_MS);
  const { foreign, uncalculated } = await survey();
  find("#unlinked").hidden = !foreign.length;
  find("#unlinked p").textContent =
    `Written with xlrisk's add-in for Windows or for Calc, and not calculated here: ${counted(foreign.length, "cell")}.`;
  // After a full calculation, what is left is in a branch that no formula takes.
  find("#uncalculated").hidden = seen.calculation || !uncalculated.length;
  find("#uncalculated").textContent =
    `Not calculated since the workbook was opened, so with no warnings on record: ${counted(uncalculated.length, "cell")}.`;
  await showNotes();
}

async function calculateAgain() {
  await inExcel(async (context) => {
    context.application.calculate("Full");
    await context.sync();
  });
  seen.calculation = true;
  await showSurvey();
}

async function relinkAll() {
  const unchanged = await relink((await survey()).foreign);
  await showSurvey();
  const [first] = unchanged;
  if (first) {
    const which = `${counted(unchanged.length, "formula")}, the first in ${nameOf(first)}`;
    throw new Error(`Excel would not change ${which}. Unprotect the sheet, or type them again.`);
  }
}

async function newSubmission() {
  const select = find("#model", document, HTMLSelectElement);
  if (!select.value && !(await connect())) return;
  const blank = await askFile(`api/templates/${select.value}`);
  if (!(blank instanceof Blob)) throw new Error(blank.problems.join(" "));
  await openInExcel(blank);
}

function wire() {
  find("#unlock").onsubmit = async (event) => {
    event.preventDefault();
    const token = input("#token").value;
    input("#token").value = "";
    if (!(await connect(token))) return;
    storedToken(token);
    await telling(seen.lock ? calculateAgain : showSurvey)();
  };
  find("#forget").onclick = () => connect(storedToken(""));
  find("#propose").onclick = () => submit("preview");
  find("#check").onclick = () => submit("check");
  find("#try").onclick = checkExcel;
  find("#outcome .cancel").onclick = cancel;
  find("#new").onclick = telling(newSubmission);
  find("#calculate").onclick = telling(calculateAgain);
  find("#relink").onclick = telling(relinkAll);
  news.addEventListener("noted", redrawSoon);
  window.addEventListener("focus", redrawSoon); // a formula may have been deleted meanwhile
  news.addEventListener("locked", () => {
    if (!seen.lock) showPane();
    seen.lock = true;
    if (find("#unlock").hidden) lock("The service does not take your token any more. Ask whoever runs it.");
  });
}

async function start() {
  if (!("Office" in window)) {
    find("#news").textContent =
      "Microsoft's library for add-ins did not load. Check the connection, and open the pane again.";
    return;
  }
  const loaded = Office.onReady();
  offerFunctions(loaded.then(() => useToken(storedToken())));
  if ((await loaded).host !== Office.HostType.Excel) {
    find("#news").textContent = "This page is the pane of xlrisk's add-in, and works only inside Excel.";
    return;
  }
  wire();
  if (await connect()) await telling(showSurvey)();
}

start();
