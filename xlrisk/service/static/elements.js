// Whatever comes from a workbook goes into a page as text, never as markup.

/**
 * @template {Element} [T=HTMLElement]
 * @param {string} selector
 * @param {ParentNode} [within]
 * @param {new () => T} [kind]
 * @returns {T}
 */
export function find(selector, within = document, kind) {
  const found = within.querySelector(selector);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`The page has no ${selector}. Load it again.`);
  return /** @type {T} */ (found);
}

/** @param {string} selector */
export const input = (selector) => find(selector, document, HTMLInputElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {(Node | string)[]} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/**
 * @param {string} label
 * @param {() => unknown} onclick
 */
export const button = (label, onclick, className = "quiet") =>
  element("button", { type: "button", className, onclick }, label);

/**
 * A button that opens the file dialog.
 * @param {string} label
 * @param {string} accept
 * @param {(file: File) => unknown} onChosen
 */
export function chooser(label, accept, onChosen) {
  const field = element("input", { type: "file", accept, hidden: true });
  field.onchange = () => {
    const file = field.files?.[0];
    field.value = ""; // so that the same file can be chosen again once it is mended
    if (file) onChosen(file);
  };
  return element(
    "span",
    {},
    field,
    button(label, () => field.click()),
  );
}

/**
 * @param {Blob} content
 * @param {string} name
 */
export function save(content, name) {
  const href = URL.createObjectURL(content);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
