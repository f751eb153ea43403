// Files into and out of Excel.

import { ask, SERVICE, upload } from "../client.js";
import { save } from "../elements.js";
import { settled } from "./calls.js";
import { inExcel } from "./sheets.js";

const SLICE_BYTES = 1 << 20;
/** Microsoft's library gathers results for a while before it hands them to their cells. */
export const DELIVERY_MS = 700;

/**
 * @template T
 * @param {(then: (result: Office.AsyncResult<T>) => void) => void} start
 * @returns {Promise<T>}
 */
const promised = (start) =>
  new Promise((resolve, reject) =>
    start(({ error, value }) => (error ? reject(new Error(error.message)) : resolve(value))),
  );

/**
 * Waits until each formula shows its result, so that no proposal rests on a stale one.
 * @param {AbortSignal} signal
 */
export async function calculated(signal) {
  /** @param {boolean} asking */
  const state = (asking) =>
    inExcel(async (context) => {
      if (asking) context.application.calculate("Recalculate");
      context.application.load("calculationState");
      await context.sync();
      return context.application.calculationState;
    });
  if ((await state(false)) === "Pending") await state(true); // calculation is set to manual
  do await Promise.race([settled(DELIVERY_MS), aborted(signal)]);
  while (!signal.aborted && (await state(false)) === "Calculating");
}

/** @param {AbortSignal} signal */
const aborted = (signal) => new Promise((resolve) => signal.addEventListener("abort", resolve));

/** The workbook as it stands, with its unsaved edits. */
export async function openWorkbook() {
  const name = await inExcel(async (context) => {
    context.workbook.load("name");
    await context.sync();
    return context.workbook.name;
  });
  /** @type {Office.File} */
  const file = await promised((then) =>
    Office.context.document.getFileAsync(Office.FileType.Compressed, { sliceSize: SLICE_BYTES }, then),
  );
  try {
    const slices = [];
    for (let index = 0; index < file.sliceCount; index += 1) {
      /** @type {Office.Slice} */
      const slice = await promised((then) => file.getSliceAsync(index, then));
      slices.push(new Uint8Array(slice.data));
    }
    return new File(slices, /\.xls[xmb]?$/i.test(name) ? name : `${name}.xlsx`);
  } finally {
    await promised((then) => file.closeAsync(then)); // Excel holds only two at a time
  }
}

/**
 * As a workbook of its own. Its sheets cannot go into the open one: Excel on the web refuses their charts.
 * @param {Blob} workbook
 */
export async function openInExcel(workbook) {
  const reader = new FileReader();
  await new Promise((resolve) => {
    reader.onloadend = resolve;
    reader.readAsDataURL(workbook);
  });
  await Excel.createWorkbook(String(reader.result).replace(/^.*?base64,/, ""));
}

/**
 * A pane on a Mac cannot save a file, so there the service holds it for the browser to fetch.
 * @param {File} file
 */
export async function handOver(file) {
  if (Office.context.platform !== Office.PlatformType.Mac) return save(file, file.name);
  const held = await ask("api/downloads", { body: upload(file) });
  if (held.problems) throw new Error(held.problems.join(" "));
  Office.context.ui.openBrowserWindow(new URL(held.path, SERVICE).href);
}
