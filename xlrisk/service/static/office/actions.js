// The pane's long actions: check, make proposal, and check this Excel. One runs at a time, in one card.

import { ask, STATUS, upload } from "../client.js";
import { button, chooser, counted, element, find } from "../elements.js";
import {
  described,
  fileOf,
  LISTINGS,
  printOptions,
  problemsView,
  solvedView,
  tableOf,
  verdict,
  warningsOf,
  withWarnings,
} from "../results.js";
import { calculated, handOver, openInExcel, openWorkbook } from "./files.js";
import { news } from "./notes.js";
import { goTo, sheetNames } from "./sheets.js";
import { tryExcel } from "./trials.js";

/**
 * @import {Refusal} from "../client.js"
 * @import {Download, Link, Preview} from "../results.js"
 * @typedef {"check" | "preview"} Route
 */

const PROGRESS = {
  sending: "Sending the workbook",
  solving: "Working",
  busy: "The service is busy: waiting for a turn",
};
const WORKBOOKS = ".xlsx,.xlsm,.xls,.xlsb,.ods";

let running = new AbortController();
/** The file chosen for a Losses file, which serves until the workbook names another. @type {Map<string, File>} */
const listings = new Map();

/**
 * Makes a handler whose failure is told at the top of the pane.
 * @param {() => Promise<unknown>} action
 */
export const telling = (action) => async () => {
  try {
    find("#news").textContent = "";
    await action();
  } catch (error) {
    find("#news").textContent = `That did not work: ${error instanceof Error ? error.message : error}`;
    find("#news").scrollIntoView({ block: "nearest" });
  }
};

/** @type {Link} */
export const link = (text, place) =>
  place
    ? button(
        text,
        telling(() => goTo(...place)),
        "link",
      )
    : text;

/**
 * @param {"busy" | "solved" | "refused" | "listing" | "cancelled"} state
 * @param {string} words
 * @param {Node[]} body
 */
function show(state, words, ...body) {
  const card = find("#outcome");
  card.hidden = false;
  card.dataset.state = state;
  find(".state", card).textContent = words;
  find(".body", card).replaceChildren(...body);
}

export function cancel() {
  running.abort();
  show("cancelled", "Cancelled");
}

/**
 * @param {string} words
 * @param {(signal: AbortSignal) => Promise<void>} action
 */
async function run(words, action) {
  running.abort();
  running = new AbortController();
  const { signal } = running;
  show("busy", words);
  find("#outcome").scrollIntoView({ block: "nearest" });
  try {
    await action(signal);
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error);
    if (!signal.aborted) show("refused", "That did not work", element("p", {}, reason));
  }
}

/** @param {Download} download */
function offer(download) {
  const workbook = download.name.endsWith(".xlsx");
  const give = telling(() => (workbook ? openInExcel : handOver)(fileOf(download)));
  return button(download.label, give, "");
}

/**
 * Checks or solves the open workbook, or else a saved copy of it.
 * @param {Route} route
 * @param {File} [saved]
 */
export const submit = (route, saved) =>
  run("Reading the workbook", async (signal) => {
    if (!saved) await calculated(signal);
    const file = saved ?? (await openWorkbook().catch((error) => new Error(error.message)));
    if (signal.aborted) return;
    if (file instanceof Error) {
      const reason = `Excel would not hand over the workbook (${file.message}). Save it, and choose the saved file.`;
      const choice = chooser("Choose the workbook…", WORKBOOKS, (copy) => submit(route, copy));
      return show("listing", "Needs the saved file", element("p", {}, reason), element("div", {}, choice));
    }
    const query = printOptions();
    /** @type {(listing?: File) => Promise<Preview | Refusal>} */
    const send = (listing) =>
      ask(`api/${route}?${query}`, {
        body: upload(file, listing),
        signal,
        onProgress: (state) => signal.aborted || show("busy", PROGRESS[state]),
      });
    let result = await send();
    const named = "problems" in result ? result.listing : null;
    const listing = named ? listings.get(named) : undefined;
    if (listing) result = await send(listing);
    const sheets = await sheetNames();
    if (signal.aborted) return;
    // The opening words of a message need not be a sheet's name.
    result.places = (result.places ?? []).map((place) => (place && sheets.includes(place[0]) ? place : null));
    const choice = element("div", { hidden: !named });
    choice.append(
      chooser(`Choose ${named}${listing ? " again" : ""}…`, LISTINGS, (chosen) => {
        listings.set(named ?? "", chosen);
        submit(route, saved);
      }),
    );
    if (named && !listing) {
      show("listing", "Needs its listing", element("p", {}, `Its losses are in ${named}.`), choice);
    } else if ("problems" in result) {
      if (result.status === STATUS.locked) news.dispatchEvent(new Event("locked"));
      show("refused", verdict(result), problemsView(result, file.name, link), choice);
      const first = result.places.find(Boolean);
      if (first) await goTo(...first).catch(() => {}); // a hidden sheet: the message still names it
    } else if (route === "check") {
      const source = listing ? ` Its losses are from ${described(listing)}.` : "";
      const said = element("p", {}, `This is a sound ${result.model} submission. Nothing has been solved.${source}`);
      show("solved", `Valid${withWarnings(result)}`, said, warningsOf(result, link), choice);
    } else {
      show("solved", `Solved${withWarnings(result)}`, ...solvedView(result, { query, listing }, offer, link), choice);
    }
  });

export const checkExcel = () =>
  run("Calculating every example in a new sheet", async (signal) => {
    const { sheet, count, faults, blanksAsZeros, unreadable } = await tryExcel(signal);
    if (signal.aborted) return;
    const { platform, version } = Office.context.diagnostics;
    const facts = [
      `${count - faults.length} of ${counted(count, "formula")} agree with Python, in Excel ${version} (${platform}).`,
      blanksAsZeros
        ? "This Excel hands blank cells over as 0, and xlrisk restored them."
        : "No blank cell had to be restored.",
      unreadable
        ? `The pane cannot read the workbook (${unreadable}), and will ask for the saved file.`
        : "The pane can read the workbook.",
    ].map((fact) => element("p", {}, fact));
    if (!faults.length) return show("solved", "This Excel agrees with Python", ...facts);
    const cure = `Do not rely on xlrisk's formulas in this Excel. Send the sheet '${sheet}' to whoever runs the service.`;
    const table = tableOf(faults.map(({ label, address, reason }) => [link(label, [sheet, address]), reason]));
    show(
      "refused",
      `This Excel differs in ${counted(faults.length, "formula")}`,
      element("p", {}, cure),
      ...facts,
      table,
    );
  });
