// The upload page: its token, its templates and examples, and its drops.

import { ask, askFile, upload, useToken, whenLocked } from "./client.js";
import { find, input, save } from "./elements.js";
import { accept, cancel, downloadAll } from "./uploads.js";

/** @import {Model, Refusal} from "./client.js" */

/**
 * A file from the service, or null after saying why not.
 * @param {string} route
 * @param {string} name
 */
async function fetched(route, name) {
  const answer = await askFile(`api/${route}/${encodeURIComponent(name)}`);
  if (answer instanceof Blob) return new File([answer], name.split("/").pop() ?? name);
  find("#news").textContent = answer.problems.join(" ");
  find("#news").scrollIntoView({ block: "nearest" });
  return null;
}

/** @param {string} name */
async function tryExample(name) {
  const file = await fetched("examples", name);
  if (!file) return;
  const { listing: named } = await ask("api/check", { body: upload(file) });
  const listing = named ? await fetched("examples", named) : null;
  accept(listing ? [file, listing] : [file]);
}

/** @param {Model} model */
function showModel(model) {
  const row = document.importNode(find("#model", document, HTMLTemplateElement).content, true);
  const select = find("select", row, HTMLSelectElement);
  find("h3", row).textContent = model.name;
  find("p", row).textContent = model.summary;
  find(".examples", row).hidden = !model.examples.length;
  select.append(...model.examples.map((name) => new Option(name.slice(model.name.length + 1, -5), name)));
  select.ariaLabel = `Examples of ${model.name}`;
  find(".template", row).ariaLabel = `Template for ${model.name}`;
  find(".try", row).ariaLabel = `Try the example of ${model.name}`;
  find(".template", row).onclick = async () => {
    const file = await fetched("templates", model.name);
    if (file) save(file, `${model.name}.xlsx`);
  };
  find(".try", row).onclick = () => tryExample(select.value);
  return row;
}

async function start() {
  /** @type {Model[] | Refusal} */
  const result = await ask("api/models");
  find("#work").hidden = false;
  if ("problems" in result) find("#news").textContent = result.problems.join(" ");
  else find("#models").replaceChildren(...result.map(showModel));
}

/** @type {(() => void)[]} */
const locked = [];
// A token can be withdrawn while the page holds results, which must stay.
whenLocked(() => {
  find("#unlock").hidden = false;
  find("#work").hidden = !find("#models").childElementCount;
  const fault = "That is not the token, or it has been withdrawn. Ask whoever runs the service.";
  find("#token-fault").textContent = input("#token").value ? fault : "";
  find("#token").focus();
  return new Promise((resolve) => locked.push(resolve));
});
find("#unlock").onsubmit = (event) => {
  event.preventDefault();
  useToken(input("#token").value);
  find("#unlock").hidden = true;
  for (const resolve of locked.splice(0)) resolve();
};
find("#cancel-all").onclick = () => cancel();
find("#download-all").onclick = downloadAll;
find("#files").onchange = () => {
  accept([...(input("#files").files ?? [])]);
  input("#files").value = ""; // so that the same file can be chosen again once it is mended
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
  if (!find("#work").hidden) accept([...(event.dataTransfer?.files ?? [])]);
};
start();
