// Asking the service, for the page and for the pane.

/**
 * @typedef {[sheet: string, cell: string] | null} Place
 * @typedef {{status: number, problems: string[], listing?: string | null, places?: Place[]}} Refusal
 * @typedef {{name: string, summary: string, examples: string[]}} Model
 * @typedef {object} Asking
 * @property {FormData | string} [body] Text is sent as JSON.
 * @property {AbortSignal} [signal]
 * @property {(state: "sending" | "solving" | "busy", part?: number) => void} [onProgress]
 */

const MOST_RETRIES = 150;
const RETRY_MS = 2000;
export const SERVICE = new URL("..", import.meta.url);
export const STATUS = { unanswered: 0, locked: 401, tooLarge: 413, refused: 422, busy: 503 };

let token = "";
/** @type {(() => Promise<void>) | undefined} */
let unlock;

/**
 * From now on, a request that lacks a valid token waits for `asking` to get one, and is sent again.
 * @param {() => Promise<void>} asking
 */
export function whenLocked(asking) {
  unlock = asking;
}

/** @param {string} text */
export function useToken(text) {
  token = text.trim().replace(/[^!-~]/g, "?"); // a header takes nothing else
}

/** @param {number} ms */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Unlike fetch, this reports an upload's progress.
 * @param {string} path
 * @param {Asking} asking
 * @returns {Promise<XMLHttpRequest>}
 */
function sendOnce(path, { body, signal, onProgress }) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open(body ? "POST" : "GET", new URL(path, SERVICE));
    request.responseType = "blob";
    if (token) request.setRequestHeader("Authorization", `Bearer ${token}`);
    if (typeof body === "string") request.setRequestHeader("Content-Type", "application/json");
    if (onProgress) {
      request.upload.onprogress = ({ loaded, total }) =>
        loaded < total ? onProgress("sending", loaded / total) : onProgress("solving");
    }
    request.onloadend = () => resolve(request);
    if (signal?.aborted) return resolve(request);
    signal?.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

/**
 * @param {string} path
 * @param {Asking} asking
 */
async function send(path, asking) {
  for (;;) {
    const sent = token;
    const request = await sendOnce(path, asking);
    if (request.status !== STATUS.locked || !unlock) return request;
    if (sent === token) await unlock();
  }
}

/**
 * A file from the service, or why there is none. It waits for its turn while the service is busy.
 * @param {string} path
 * @param {Asking} [asking]
 * @returns {Promise<Blob | Refusal>}
 */
export async function askFile(path, asking = {}) {
  let request = await send(path, asking);
  for (let retries = 0; request.status === STATUS.busy && retries < MOST_RETRIES; retries += 1) {
    asking.onProgress?.("busy");
    await pause(RETRY_MS);
    request = await send(path, asking);
  }
  const { status, response } = request;
  if (status === 200) return response;
  try {
    const refusal = JSON.parse(await response.text());
    if (refusal.problems.length) return { ...refusal, status };
  } catch {
    // A proxy answered, or nothing did.
  }
  const changed = asking.body instanceof FormData ? ", or a file has changed since it was chosen" : "";
  const reason = status ? `The service answered with the status ${status}` : `The service did not answer${changed}`;
  return { status, problems: [`${reason}. Check that it is running, and try again.`] };
}

/**
 * @param {string} path
 * @param {Asking} [asking]
 * @returns {Promise<any>} The JSON, or a `Refusal`.
 */
export async function ask(path, asking) {
  const answer = await askFile(path, asking);
  if (!(answer instanceof Blob)) return answer;
  try {
    return JSON.parse(await answer.text());
  } catch {
    return { status: 200, problems: ["Something other than xlrisk answered, such as a proxy. Sign in to it again."] };
  }
}

/**
 * @param {File} file
 * @param {File | null} [listing]
 */
export function upload(file, listing) {
  const form = new FormData();
  form.append("file", file);
  if (listing) form.append("listing", listing);
  return form;
}
