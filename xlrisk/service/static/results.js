// How an answer or a refusal is shown, on the page and in the pane.

import { STATUS } from "./client.js";
import { counted, element, find, input } from "./elements.js";

/**
 * @import {Place, Refusal} from "./client.js"
 * @typedef {{name: string, suffix: string, label: string, media_type: string, base64: string}} Download
 * @typedef {{label: string, value: string, unit: string, note: string}} KeyFigure
 * @typedef {{model: string, warnings: string[], places: Place[]}} Checked
 * @typedef {Checked & {title: string, client: string, answer: string[], figures: KeyFigure[], chart_svg: string,
 *   chart_text: string, gist: string, files: Download[]}} Preview
 * @typedef {(text: string, place: Place) => Node | string} Link Makes a message's place lead to its cell.
 */

export const LISTINGS = ".csv,.tsv,.txt";
// A cell or range, a sheet, or a listing, before the first ": ". Any other problem is shown whole.
const PLACE =
  /^([^:]{1,80}![A-Z\d:]+|(?:Submission|Parties|Losses|Expiring)(?: \([^:]+\))?|[^:]{1,80}\.(?:csv|tsv|txt)(?:,[^:]{0,60})?): (.+)$/is;
/** @type {Link} */
const unlinked = (text) => text;

export const printOptions = () =>
  new URLSearchParams({
    paper: find("#paper", document, HTMLSelectElement).value,
    attach: String(input("#attach").checked),
    edition: [...document.querySelectorAll("#editions :checked")].map((box) => box.getAttribute("value")).join(),
  });

/** @param {Download} download */
export function fileOf({ name, media_type, base64 }) {
  return new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name, { type: media_type });
}

/**
 * Enough to tell two files of one name apart.
 * @param {File} file
 */
export function described(file) {
  const saved = new Date(file.lastModified).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  return `${file.name} (${counted(file.size, "byte")}, saved ${saved})`;
}

/** @param {Checked} result */
export const withWarnings = ({ warnings }) => (warnings.length ? `, with ${counted(warnings.length, "warning")}` : "");

/** @param {Refusal} refusal */
export const verdict = ({ status, problems }) =>
  status === STATUS.refused ? `Refused: ${counted(problems.length, "problem")}` : "Not solved";

/**
 * @param {Checked} result
 * @param {Link} link
 */
export function warningsOf({ warnings, places }, link) {
  const items = warnings.map((warning, index) => {
    const [, place, reason] = PLACE.exec(warning) ?? [];
    return element("li", {}, ...(place ? [link(place, places[index] ?? null), `: ${reason}`] : [warning]));
  });
  const heading = element("h4", {}, "Read before relying on this");
  return element("div", { className: "warnings", hidden: !items.length }, heading, element("ul", {}, ...items));
}

/** @param {KeyFigure[]} figures */
function figuresOf(figures) {
  const list = element("dl", { className: "figures" });
  const longest = Math.max(0, ...figures.map(({ value }) => Math.min(value.length, 20)));
  list.style.setProperty("--longest", String(longest)); // so that no figure breaks across lines
  for (const { label, value, unit, note } of figures) {
    const amount = element("dd", {}, `${value} `, element("small", {}, unit));
    list.append(element("div", {}, element("dt", {}, label), amount, element("dd", { className: "note" }, note)));
  }
  return list;
}

/**
 * @param {Preview} result
 * @param {{query: URLSearchParams, listing?: File | null}} sent
 * @param {(download: Download) => Node} offer Makes the control that gives a file.
 */
export function solvedView(result, { query, listing }, offer, link = unlinked) {
  const proposals = result.files.filter(({ name }) => /\.(pdf|html)$/.test(name));
  const downloads = [...new Set([...proposals, ...result.files])].map(offer);
  // The options may have been changed since, and a client's copy must not carry the submission unawares.
  const attached = query.get("attach") === "true" ? "with the submission attached" : "without the submission";
  const printed = result.files.some(({ name }) => name.endsWith(".pdf"));
  const facts = [
    printed
      ? `${proposals.length > 1 ? "The internal" : "This"} PDF is on ${query.get("paper")} paper, ${attached}.`
      : "",
    listing ? `The losses are from ${described(listing)}.` : "",
  ];
  const view = [
    element("h3", { className: "title" }, [result.title, result.client].filter(Boolean).join(" · ")),
    element("div", { className: "downloads" }, ...downloads),
    element("p", { className: "printing" }, facts.join(" ").trim()),
    warningsOf(result, link),
    figuresOf(result.figures),
    element("div", { className: "answer" }, ...result.answer.map((sentence) => element("p", {}, sentence))),
  ];
  if (!result.chart_svg) return view;
  // As a picture, in which nothing can run.
  const src = URL.createObjectURL(new Blob([result.chart_svg], { type: "image/svg+xml" }));
  const chart = element("img", { src, alt: "A chart of the answer above" });
  return [...view, element("figure", {}, chart, element("figcaption", {}, result.chart_text))];
}

/** @param {[where: Node | string, what: string][]} rows */
export function tableOf(rows, heading = "What to mend") {
  const headings = ["Where", heading].map((text) => element("th", { scope: "col" }, text));
  const body = rows.map(([where, what]) =>
    element("tr", {}, element("th", { scope: "row" }, where), element("td", {}, what)),
  );
  return element("table", {}, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...body));
}

/**
 * @param {Refusal} refusal
 * @param {string} name The workbook's, with which each problem starts.
 */
export function problemsView({ status, problems, places }, name, link = unlinked) {
  const whole = status === STATUS.refused ? "The workbook" : "The service";
  return tableOf(
    problems.map((line, index) => {
      const problem = line.startsWith(`${name}: `) ? line.slice(name.length + 2) : line;
      const [, place = whole, reason = problem] = PLACE.exec(problem) ?? [];
      return [link(place, places?.[index] ?? null), reason];
    }),
  );
}
