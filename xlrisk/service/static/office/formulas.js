// Reading formulas as Excel's API spells them, which is in English and with commas whatever the user's language.

/** Each function's arguments, by its name. @type {Map<string, string[]>} */
export const FUNCTIONS = new Map(Object.entries(JSON.parse(document.body.dataset.functions ?? "{}")));

const TEXT = '"(?:[^"]|"")*"';
const SHEET = "'(?:[^']|'')*'";
// A table's column, in which ' escapes a bracket, or a workbook's name.
const BRACKETS = String.raw`\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\]`;
const OPAQUE = new RegExp(String.raw`${TEXT}|${SHEET}|${BRACKETS}|\{(?:${TEXT}|[^"}])*\}`, "g");
const CONSTANT = /^([\d.]+(e\d+)?|true|false|"_*"|\{_*\}|#[\w/]+[!?]?)?$/i;
const OPERATOR = /[-+*/^&=<>%]/;
// How the .xlam, Calc and an Excel without this add-in write a call: a link to a file, or a prefix.
const FOREIGN_CALL = new RegExp(
  String.raw`${TEXT}|((?:${SHEET}|\[\d+\]|[\w.]+)!)?(_xludf\.|_xldudf_|org\.xlrisk\.functions\.)?([\w.]+)\(|${SHEET}`,
  "gi",
);
const OUR_FILE = /(^|['\\/[])xlrisk\.xlam\]?'?!$|^\[\d+\]!$/i;

/** Excel's functions that never give a blank. One that is not here is not trusted, which is the safe side. */
const NEVER_BLANK = new Set(
  `ABS AVERAGE AVERAGEIF AVERAGEIFS CEILING COUNT COUNTA COUNTIF COUNTIFS EXP FLOOR INT LARGE LN LOG LOG10 MAX MAXIFS
  MEDIAN MIN MINIFS MMULT MOD MROUND N PERCENTILE POWER PRODUCT RANDARRAY ROUND ROUNDDOWN ROUNDUP SEQUENCE SMALL SQRT
  SUM SUMIF SUMIFS SUMPRODUCT VALUE`.split(/\s+/),
);
/** Functions that hand on what these of their arguments hold, as bounds for `slice`. */
const HANDED_ON = new Map(
  Object.entries({
    IF: [1],
    CHOOSE: [1],
    IFERROR: [0],
    IFNA: [0],
    HSTACK: [0],
    VSTACK: [0],
    ...Object.fromEntries(
      ["INDEX", "TRANSPOSE", "TAKE", "DROP", "CHOOSECOLS", "CHOOSEROWS", "SORT"].map((name) => [name, [0, 1]]),
    ),
  }),
);

/**
 * The text at the same length, with the inside of quotes, brackets and array constants blotted out.
 * @param {string} text
 */
const blotted = (text) => text.replace(OPAQUE, (part) => `${part[0]}${"_".repeat(part.length - 2)}${part.at(-1)}`);

/**
 * What stands between the commas of the bracket that opens at `start`, and where that closes.
 * @param {string} text
 * @param {number} start
 */
function bracket(text, start) {
  const plain = blotted(text);
  const parts = [];
  let [depth, from, end] = [0, start + 1, start];
  for (; end < text.length; end += 1) {
    if (plain[end] === "(") depth += 1;
    if (plain[end] === ")") depth -= 1;
    if (depth === 0 || (depth === 1 && plain[end] === ",")) {
      parts.push(text.slice(from, end).trim());
      from = end + 1;
    }
    if (depth === 0) break;
  }
  return { parts, end };
}

/**
 * The calls of xlrisk's functions in a formula, under whichever add-in's prefix.
 * @param {unknown} formula
 * @returns {{name: string, texts: string[]}[]}
 */
export function callsIn(formula) {
  if (typeof formula !== "string" || !formula.startsWith("=")) return [];
  return [...blotted(formula).matchAll(/[\w.]+\(/g)].flatMap(({ 0: word, index }) => {
    const name = word
      .slice(0, -1)
      .toUpperCase()
      .replace(/^(_XLUDF\.|_XLDUDF_|ORG\.XLRISK\.FUNCTIONS\.)/, "");
    return FUNCTIONS.has(name) ? [{ name, texts: bracket(formula, index + word.length - 1).parts }] : [];
  });
}

/**
 * Whether an argument is written as `(A1:A3,C1:C3)`.
 * @param {string} text
 * @returns {boolean}
 */
export function hasSeveralAreas(text) {
  if (!text.startsWith("(")) return false;
  const { parts, end } = bracket(text, 0);
  return end === text.length - 1 && (parts.length > 1 || parts.some(hasSeveralAreas));
}

/**
 * Whether a 0 in this argument is surely one: it was typed, or it was worked out.
 * @param {string} argument
 * @returns {boolean}
 */
export function isNeverBlank(argument) {
  const text = argument.replace(/^[+@\s]+/, ""); // these leave a reference a reference
  const plain = blotted(text);
  let outside = plain;
  while (/\([^()]*\)/.test(outside)) outside = outside.replace(/\([^()]*\)/g, "");
  if (CONSTANT.test(plain) || OPERATOR.test(outside)) return true;
  const name = /^([\w.]*)\(/.exec(plain)?.[1]?.toUpperCase();
  if (name === undefined) return false;
  const { parts, end } = bracket(text, name.length);
  if (end < text.length - 1) return false;
  const handedOn = name ? HANDED_ON.get(name) : [0];
  return handedOn ? parts.slice(...handedOn).every(isNeverBlank) : NEVER_BLANK.has(name) || FUNCTIONS.has(name);
}

/** @param {string} text */
export const isReference = (text) =>
  /^('_*'!|[^\s!(]+!)?\$?[A-Z]{1,3}\$?\d+(:\$?[A-Z]{1,3}\$?\d+)?$/.test(blotted(text));

/**
 * Whether an argument is a reference into another workbook.
 * @param {string} text
 */
export const isElsewhere = (text) =>
  /^[+@]?('([^']|'')*\[([^']|'')*'|\[[^\]]+\][\w.]*)!/.test(text) && !isNeverBlank(text);

/**
 * The formula with each of xlrisk's functions under its plain name.
 * @param {string} formula
 */
export function relinked(formula) {
  return formula.replace(FOREIGN_CALL, (whole, link, _prefix, name = "") =>
    FUNCTIONS.has(name.toUpperCase()) && (!link || OUR_FILE.test(link)) ? `${name}(` : whole,
  );
}
