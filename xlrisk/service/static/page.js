// Whatever comes from a workbook goes into the page as textContent, never as markup, and its chart as an <img>.

const AT_ONCE = 3;
const MOST_RETRIES = 150;
const LISTING = /\.(csv|tsv|txt)$/i;
// A cell or range, a sheet, or a listing, before the first ": ". Any other problem is shown whole.
const PLACE = /^([^:]{1,80}![A-Z\d:]+|(?:Submission|Parties|Losses|Expiring)(?: \([^:]+\))?|[^:]{1,80}\.(?:csv|tsv|txt)(?:,[^:]{0,60})?): (.+)$/is;
const DOWNLOADS = { pdf: "Proposal (PDF)", html: "Proposal (HTML)", xlsx: "Solved workbook", json: "JSON" };

const find = (selector, within = document) => within.querySelector(selector);
const copy = (id) => find(id).content.cloneNode(true);
const baseName = (path) => path.split(/[\\/]/).pop().trim().toLowerCase();
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

const jobs = [];
const waiting = [];
let running = 0;
let token = "";
let spareListings = [];

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

/** Resolves to the status and a Blob; the status is 0 if nothing answered. Unlike fetch, this reports progress. */
function ask(path, form, onProgress) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open(form ? "POST" : "GET", path);
    request.responseType = "blob";
    if (token) request.setRequestHeader("Authorization", `Bearer ${token}`);
    if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () => resolve({ status: request.status, blob: request.response });
    request.send(form);
  });
}

async function parsed({ status, blob }) {
  try {
    return JSON.parse(await blob.text());
  } catch {
    const reason = status
      ? `The service answered with the status ${status}.`
      : "The service did not answer, or the file has changed since it was chosen.";
    return { problems: [`${reason} Check that the service is running, and drop the file again.`] };
  }
}

/** A file from the service, or null after saying why not. */
async function fetched(path, name) {
  const answer = await ask(path);
  if (answer.status === 200) return new File([answer.blob], name);
  find("#news").textContent = (await parsed(answer)).problems.join(" ");
  find("#news").scrollIntoView({ block: "nearest" });
  return null;
}

const example = (name) => fetched(`api/examples/${encodeURIComponent(name)}`, name);

// ---- Uploads

function accept(files, isExample = false) {
  const listings = files.filter((file) => LISTING.test(file.name));
  const workbooks = files.filter((file) => !listings.includes(file) && !file.name.startsWith("~$"));
  for (const job of jobs.filter((job) => job.wanted)) {
    const listing = listings.find((file) => baseName(file.name) === baseName(job.wanted));
    if (listing) enqueue(Object.assign(job, { listing, wanted: null }));
  }
  // A listing serves the workbooks of its own drop, or of the next: an older one of that name may be out of date.
  const offered = [...listings, ...spareListings];
  spareListings = workbooks.length ? [] : offered.filter((file) => !jobs.some((job) => job.listing === file));
  const query = new URLSearchParams({ paper: find("#paper").value, attach: find("#attach").checked });
  const added = workbooks.map((file) => ({ file, offered, query, isExample, card: copy("#card").firstElementChild }));
  for (const job of added) {
    find(".name", job.card).textContent = job.file.name;
    for (const earlier of jobs.filter((other) => other.file.name === job.file.name && !added.includes(other))) {
      earlier.wanted = null;
      find(".name", earlier.card).textContent = `${job.file.name} (earlier upload)`;
    }
  }
  jobs.push(...added);
  find("#results").prepend(...added.map((job) => job.card));
  added.forEach(enqueue);
  added[0]?.card.scrollIntoView({ block: "nearest" });
  tell();
}

function enqueue(job) {
  find(".body", job.card).replaceChildren();
  mark(job, "busy", "Waiting", 0);
  waiting.push(job);
  advance();
}

function advance() {
  while (running < AT_ONCE && waiting.length) {
    running += 1;
    solve(waiting.shift()).finally(() => {
      running -= 1;
      advance();
    });
  }
  tell();
}

async function solve(job) {
  const form = new FormData();
  form.append("file", job.file);
  if (job.listing) form.append("listing", job.listing);
  const onProgress = (part) => (part < 1 ? mark(job, "busy", "Uploading", part) : mark(job, "busy", "Solving"));
  let answer;
  for (let retries = 0; retries <= MOST_RETRIES; retries += 1) {
    mark(job, "busy", "Uploading", 0);
    answer = await ask(`api/preview?${job.query}`, form, onProgress);
    if (answer.status !== 503) break;
    mark(job, "busy", "The service is busy: waiting for a turn");
    await new Promise((resolve) => setTimeout(resolve, 2000));
  }
  const result = await parsed(answer);
  if (!result.problems) return showSolved(job, result);
  if (!result.listing || job.listing) return showProblems(job, result.problems, answer.status);
  job.listing = job.isExample
    ? await example(result.listing)
    : job.offered.find((file) => baseName(file.name) === baseName(result.listing));
  if (job.listing) return solve(job);
  job.wanted = result.listing;
  mark(job, "listing", "Needs its listing");
  find(".body", job.card).append(element("p", `Its losses are in ${result.listing}. Drop that file above.`));
}

// ---- Results

function mark(job, state, words, part) {
  job.card.dataset.state = state;
  find(".state", job.card).textContent = words;
  const bar = find("progress", job.card);
  if (part === undefined) bar.removeAttribute("value");
  else bar.value = part;
}

function tell() {
  const words = { solved: "solved", refused: "not solved", listing: "waiting for a listing", busy: "to go" };
  const parts = Object.entries(words)
    .map(([state, word]) => [jobs.filter((job) => job.card.dataset.state === state).length, word])
    .filter(([count]) => count)
    .map(([count, word]) => `${count} ${word}`);
  const spare = spareListings.map((file) => `${file.name} is a listing: now drop the workbook that names it.`);
  find("#news").textContent = [...(parts.length ? [`${parts.join(", ")}.`] : []), ...spare].join(" ");
}

function showSolved(job, result) {
  const body = copy("#solved");
  find(".title", body).textContent = [result.title, result.client].filter(Boolean).join(" · ");
  for (const [suffix, label] of Object.entries(DOWNLOADS)) {
    const file = result.files.find(({ name }) => name.endsWith(`.${suffix}`));
    if (!file) continue;
    const bytes = Uint8Array.from(atob(file.base64), (letter) => letter.charCodeAt(0));
    const href = URL.createObjectURL(new Blob([bytes], { type: file.media_type }));
    find(".downloads", body).append(element("a", label, { href, download: file.name }));
  }
  // The options may have been changed since, and a client's copy must not carry the submission unawares.
  const attached = job.query.get("attach") === "true" ? "with the submission attached" : "without the submission";
  if (result.files.some(({ name }) => name.endsWith(".pdf"))) {
    find(".printing", body).textContent = `This PDF is on ${job.query.get("paper")} paper, ${attached}.`;
  }
  find(".warnings", body).hidden = !result.warnings.length;
  find(".warnings ul", body).append(...result.warnings.map((warning) => element("li", warning)));
  const longest = Math.max(0, ...result.figures.map(({ value }) => Math.min(value.length, 20)));
  find(".figures", body).style.setProperty("--longest", longest); // so that no figure breaks across lines
  for (const figure of result.figures) {
    const [group, value] = [element("div", ""), element("dd", `${figure.value} `)];
    value.append(element("small", figure.unit));
    group.append(element("dt", figure.label), value, element("dd", figure.note, { className: "note" }));
    find(".figures", body).append(group);
  }
  find(".answer", body).append(...result.answer.map((sentence) => element("p", sentence)));
  if (result.chart_svg) {
    const src = URL.createObjectURL(new Blob([result.chart_svg], { type: "image/svg+xml" }));
    find("img", body).src = src;
    find("figcaption", body).textContent = result.chart_text;
  } else {
    find("figure", body).remove();
  }
  find(".body", job.card).append(body);
  const warnings = result.warnings.length ? `, with ${counted(result.warnings.length, "warning")}` : "";
  mark(job, "solved", `Solved${warnings}`);
}

function showProblems(job, problems, status) {
  const body = copy("#refused");
  const prefix = `${job.file.name}: `;
  for (const line of problems) {
    const problem = line.startsWith(prefix) ? line.slice(prefix.length) : line;
    const [, place, reason] = PLACE.exec(problem) ?? [null, status === 422 ? "The workbook" : "The service", problem];
    find("tbody", body).insertRow().append(element("th", place, { scope: "row" }), element("td", reason));
  }
  find(".body", job.card).append(body);
  mark(job, "refused", status === 422 ? `Refused: ${counted(problems.length, "problem")}` : "Not solved");
}

// ---- Templates and examples

function showModel(model) {
  const row = copy("#model");
  const select = find("select", row);
  find("h3", row).textContent = model.name;
  find("p", row).textContent = model.summary;
  find(".examples", row).hidden = !model.examples.length;
  select.append(...model.examples.map((name) => new Option(name.slice(model.name.length + 1, -5), name)));
  select.ariaLabel = `Examples of ${model.name}`;
  find(".template", row).ariaLabel = `Template for ${model.name}`;
  find(".try", row).ariaLabel = `Try the example of ${model.name}`;
  find(".template", row).onclick = async () => {
    const file = await fetched(`api/templates/${model.name}`, `${model.name}.xlsx`);
    if (file) element("a", "", { href: URL.createObjectURL(file), download: file.name }).click();
  };
  find(".try", row).onclick = async () => {
    const file = await example(select.value);
    if (file) accept([file], true);
  };
  return row;
}

async function start() {
  const answer = await ask("api/models");
  const locked = answer.status === 401;
  find("#unlock").hidden = !locked;
  find("#work").hidden = locked;
  if (locked) {
    find("#token-fault").textContent = token ? "That is not the token. Ask whoever runs the service." : "";
    return find("#token").focus();
  }
  const result = await parsed(answer);
  if (result.problems) find("#news").textContent = result.problems.join(" ");
  else find("#models").replaceChildren(...result.map(showModel));
}

find("#unlock").onsubmit = (event) => {
  event.preventDefault();
  token = find("#token").value.trim().replace(/[^!-~]/g, "?"); // a header takes nothing else
  start();
};
find("#files").onchange = (event) => {
  accept([...event.target.files]);
  event.target.value = ""; // so that the same file can be chosen again once it is mended
};
// The whole window takes a drop, since a miss would make the browser leave the page and its results.
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = () => document.body.classList.remove("dragging");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  if (!find("#work").hidden) accept([...event.dataTransfer.files]);
};
start();
