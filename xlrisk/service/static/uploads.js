// The page's workbooks, from the drop to the result.

import { ask, askFile, upload } from "./client.js";
import { button, chooser, element, find, save } from "./elements.js";
import {
  described,
  fileOf,
  LISTINGS,
  printOptions,
  problemsView,
  solvedView,
  verdict,
  withWarnings,
} from "./results.js";
import { zipped } from "./zip.js";

/**
 * @import {Refusal} from "./client.js"
 * @import {Preview} from "./results.js"
 * @typedef {"busy" | "solved" | "refused" | "listing" | "cancelled"} State
 * @typedef {object} Job
 * @property {File} file
 * @property {File[]} drop The workbooks that came with it.
 * @property {File[]} offered Listings that may be its own.
 * @property {string} [named] Its Losses file, once that is known.
 * @property {File | null} [listing]
 * @property {boolean} [superseded]
 * @property {URLSearchParams} query
 * @property {AbortController} cancelling
 * @property {State} state
 * @property {Preview | Refusal} [result]
 * @property {HTMLElement} card
 */

const AT_ONCE = 3;
const PROGRESS = { sending: "Uploading", solving: "Solving", busy: "The service is busy: waiting for a turn" };
const TALLY = {
  solved: "solved",
  refused: "not solved",
  listing: "waiting for a listing",
  cancelled: "cancelled",
  busy: "to go",
};

/** @type {Job[]} */
const jobs = [];
/** @type {Job[]} */
const waiting = [];
/** @type {File[]} */
let spareListings = [];
let running = 0;

/** @param {string} path */
const tidied = (path) => path.trim().toLowerCase().replaceAll("\\", "/");
/** @param {File} file @param {Job} job */
const mayBeFor = (file, job) =>
  tidied(file.name) ===
  tidied(job.named ?? "")
    .split("/")
    .pop();
/** @param {State} state */
const jobsIn = (state) => jobs.filter((job) => job.state === state);

/** @param {File[]} files */
export function accept(files) {
  const listings = files.filter(({ name }) => LISTINGS.split(",").some((end) => tidied(name).endsWith(end)));
  const drop = files.filter((file) => !listings.includes(file) && !file.name.startsWith("~$"));
  for (const earlier of jobs.filter((job) => drop.some(({ name }) => name === job.file.name))) {
    earlier.superseded = true;
    find(".name", earlier.card).textContent = `${earlier.file.name} (earlier upload)`;
  }
  // A listing serves the workbooks of its own drop, or of the next: an older one of that name may be out of date.
  const offered = [...listings, ...spareListings];
  const asking = jobs.filter((job) => !job.listing && !job.superseded && ["listing", "busy"].includes(job.state));
  for (const job of asking) job.offered.push(...listings);
  spareListings = drop.length ? [] : offered.filter((file) => !asking.some((job) => mayBeFor(file, job)));
  const added = drop.map((file) => newJob(file, drop, [...offered]));
  jobs.push(...added);
  find("#results").prepend(...added.map((job) => job.card));
  added.forEach(enqueue);
  added[0]?.card.scrollIntoView({ block: "nearest" });
  advance();
}

/**
 * @param {File} file
 * @param {File[]} drop
 * @param {File[]} offered
 */
function newJob(file, drop, offered) {
  const card = find("article", document.importNode(find("#card", document, HTMLTemplateElement).content, true));
  /** @type {Job} */
  const job = { file, drop, offered, query: printOptions(), cancelling: new AbortController(), state: "busy", card };
  find(".name", card).textContent = file.name;
  find(".cancel", card).ariaLabel = `Cancel ${file.name}`;
  find(".cancel", card).onclick = () => cancel([job]);
  return job;
}

/** @param {Job} job */
function enqueue(job) {
  mark(job, "busy", "Waiting", 0);
  waiting.push(job);
}

function advance() {
  matchListings();
  while (running < AT_ONCE) {
    const job = waiting.shift();
    if (!job) break;
    running += 1;
    solve(job).finally(() => {
      running -= 1;
      advance();
    });
  }
  tell();
}

/** The service drops a job whose request is broken off. */
export function cancel(unwanted = [...jobsIn("busy"), ...jobsIn("listing")]) {
  for (const job of unwanted) {
    job.cancelling.abort();
    mark(job, "cancelled", "Cancelled");
  }
  advance();
}

/** @param {Job} job */
async function solve(job) {
  const { signal } = job.cancelling;
  /** @type {Preview | Refusal} */
  const result = await ask(`api/preview?${job.query}`, {
    body: upload(job.file, job.listing),
    signal,
    onProgress: (state, part) => signal.aborted || mark(job, "busy", PROGRESS[state], part),
  });
  if (signal.aborted) return;
  job.result = result;
  if (!("problems" in result)) {
    mark(job, "solved", `Solved${withWarnings(result)}`);
    const view = solvedView(result, job, (download) =>
      element("a", { href: URL.createObjectURL(fileOf(download)), download: download.name }, download.label),
    );
    find(".body", job.card).append(...view);
  } else if (result.listing) {
    // With a listing sent, this means that the user chose a file of another name.
    const wrong = job.listing ? [problemsView(result, job.file.name)] : [];
    const offered = job.offered.filter((file) => file !== job.listing);
    Object.assign(job, { named: result.listing, listing: null, offered });
    mark(job, "listing", "Needs its listing");
    find(".body", job.card).append(...wrong, element("div", { className: "question" }));
  } else {
    mark(job, "refused", verdict(result));
    find(".body", job.card).append(problemsView(result, job.file.name));
  }
}

/** A browser hides a file's folder, so a listing goes to a workbook unasked only where no other could mean it. */
function matchListings() {
  for (const job of jobsIn("listing")) {
    const candidates = job.offered.filter((file) => mayBeFor(file, job));
    const others = jobs.filter((other) => other !== job && candidates.some((file) => other.offered.includes(file)));
    const unread = others.some((other) => !other.result && other.state === "busy");
    // One that was cancelled or refused before it named a listing may have been this listing's own.
    const rivals = others.filter((other) =>
      other.named
        ? candidates.some((file) => mayBeFor(file, other)) && !sameListing(job, other)
        : !unread && other.state !== "solved",
    );
    const [only] = candidates;
    if (only && candidates.length === 1 && !unread && !rivals.length && !job.superseded) {
      job.listing = only;
      enqueue(job);
    } else {
      const words = unread ? "Waiting for the others, which may name its listing too" : "Needs its listing";
      find(".state", job.card).textContent = words;
      if (!unread) askForListing(job, candidates);
    }
  }
}

/** @param {Job} one @param {Job} other */
function sameListing(one, other) {
  // Two workbooks of one name show that the drop came from several folders.
  const oneFolder = one.drop === other.drop && new Set(one.drop.map(({ name }) => name)).size === one.drop.length;
  return oneFolder && tidied(one.named ?? "") === tidied(other.named ?? "");
}

/** @param {Job} job @param {File[]} candidates */
function askForListing(job, candidates) {
  const question = find(".question", job.card);
  if (question.dataset.candidates === String(candidates.length)) return; // its file dialog may be open
  question.dataset.candidates = String(candidates.length);
  /** @param {File} listing */
  const use = (listing) => {
    job.listing = listing;
    enqueue(job);
    advance();
  };
  const ask = candidates.length
    ? "A page cannot see a file's folder, and a file of that name could be another workbook's. Which is its own?"
    : "Choose that file, or drop it above.";
  const choices = candidates.map((file) => button(`Use ${described(file)}`, () => use(file)));
  question.replaceChildren(
    element("p", {}, `Its losses are in ${job.named}. ${ask}`),
    element("div", { className: "choices" }, chooser(`Choose ${job.named}…`, LISTINGS, use), ...choices),
  );
}

/**
 * @param {Job} job
 * @param {State} state
 * @param {string} words
 * @param {number} [part]
 */
function mark(job, state, words, part) {
  job.state = job.card.dataset.state = state;
  find(".state", job.card).textContent = words;
  find(".body", job.card).replaceChildren();
  const bar = find("progress", job.card, HTMLProgressElement);
  if (part === undefined) bar.removeAttribute("value");
  else bar.value = part;
}

function tell() {
  spareListings = spareListings.filter((file) => !jobs.some((job) => job.listing === file));
  const parts = Object.entries(TALLY).flatMap(([state, word]) => {
    const count = jobs.filter((job) => job.state === state).length;
    return count ? [`${count} ${word}`] : [];
  });
  const spare = spareListings.map((file) => `${file.name} is a listing: now drop the workbook that names it.`);
  find("#news").textContent = [...(parts.length ? [`${parts.join(", ")}.`] : []), ...spare].join(" ");
  find("#cancel-all").hidden = !jobsIn("busy").length;
  find("#download-all").hidden = !jobs.length || jobsIn("busy").length > 0;
}

/** Every output, with a summary in which each workbook on the page has a row, solved or not. */
export async function downloadAll() {
  const stems = new Set(["summary"]);
  /** @type {File[]} */
  const files = [];
  const ordered = [...jobs.filter((job) => !job.superseded), ...jobs.filter((job) => job.superseded)];
  const submissions = ordered.map(({ file, superseded, state, result }) => {
    const own = file.name.replace(/(.)\.[^.]*$/, "$1");
    const wish = `${own.replace(/[\\/:*?"<>|]/g, "_")}${superseded ? " (earlier upload)" : ""}`;
    let stem = wish;
    for (let number = 2; stems.has(stem.toLowerCase()); number += 1) stem = `${wish} (${number})`;
    stems.add(stem.toLowerCase());
    const name = stem + file.name.slice(own.length);
    if (state === "cancelled" || !result) return { name, status: "failed", problems: ["Cancelled."] };
    if ("problems" in result) {
      const problems = result.problems.map((line) => line.replace(`${file.name}: `, ""));
      return { name, status: result.status >= 500 || !result.status ? "failed" : "refused", problems };
    }
    /** @type {Record<string, string>} */
    const outputs = {};
    for (const download of result.files) {
      const { suffix } = download;
      outputs[suffix] = stem + suffix;
      files.push(fileOf({ ...download, name: stem + suffix }));
    }
    return { name, status: "accepted", gist: result.gist, outputs };
  });
  const summary = await askFile("api/summary", { body: JSON.stringify({ submissions }) });
  if (summary instanceof Blob) files.unshift(new File([summary], "summary.xlsx"));
  else find("#news").textContent = `There is no summary. ${summary.problems.join(" ")}`;
  if (files.length) save(await zipped(files), "proposals.zip");
}
